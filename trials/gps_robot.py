"""The robot of the proving ground that the speed is measured on."""

from dataclasses import replace

from proving_ground.commands import configure
from proving_ground.recording import write_bag
from proving_ground.robot import Robot
from proving_ground.trials import SECONDS
from proving_ground.world import simulate


class GpsRobot:
    """A robot with wheels and a GPS. `traits` replace its own, such as `imu_rate`."""

    SEED = 3  # its sensors are slow, so the ticks weigh most against the messages

    def __init__(self, folder, **traits):
        self._robot, self._folder = replace(Robot.draw(self.SEED), **traits), folder
        self.draft, self.config = folder / 'draft.yaml', folder / 'robot.yaml'

    def configure(self):
        """Write `draft` and `config` as the trials do: from an earlier drive, with the datum."""
        configure(self.SEED, 'gps', self._folder, self._robot)

    def drive(self, seconds=SECONDS):
        """Give the bag of a drive without faults. By default it is that of the trial `clean`."""
        run = simulate(self._robot, (self.SEED, 2), 'gps', seconds)
        return write_bag(self._robot, run, self._folder / f'drive_{seconds:g}')
