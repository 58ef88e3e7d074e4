"""One robot on one drive with some events, and how the estimator did. Tests start here.

outcome = Drive.drawn(seed=1, kit='rtk', number=4).run()
assert outcome.short == []
"""

from typing import NamedTuple

from proving_ground import commands, direct
from proving_ground.calibrations import calibrated
from proving_ground.events.catalogue import draw
from proving_ground.faults import chain, silence
from proving_ground.judging import GRACE, LIMITS, judge, shortfalls
from proving_ground.robot import Robot
from proving_ground.tick_store import stored_ticks
from proving_ground.topics import TRUTH
from proving_ground.track import Track
from proving_ground.world import simulate, without_truth

SECONDS = 210.0


class Outcome(NamedTuple):
    """The oracle is the same estimator, spared the wrong readings."""

    track: Track
    oracle: Track
    truth: dict
    figures: dict  # those of `judge`, and the oracle's as 'oracle worst' and so on
    short: list  # what falls short, among the keys of LIMITS and 'astray'


class Drive:
    """`seed` draws the robot, and `number` its path, the terrain and the noise."""

    def __init__(self, seed, kit, events=(), number=0, seconds=SECONDS):
        self.seed, self.kit, self.events = seed, kit, list(events)
        self.number, self.seconds = number, seconds

    @classmethod
    def drawn(cls, seed, kit, number, choice='basic'):
        """Give a drive of the survey."""
        events = draw(seed, kit, number, choice)
        # Long enough to show a lock-out after the last event.
        enough = SECONDS if choice == 'basic' else max(SECONDS, round(events[-1].end + GRACE + 15))
        return cls(seed, kit, events, number, enough)

    def __str__(self):
        return ', '.join(f'{each.name} {each.start:.0f}-{each.end:.0f}' for each in self.events)

    def simulate(self):
        """Give the truth, the run, and the oracle's run if that is another."""
        events = self.events
        clean = simulate(
            Robot.draw(self.seed),
            (self.seed, 100 + self.number),
            self.kit,
            self.seconds,
            script=[leg for event in events for leg in event.script],
            lifted=next((event.lifted for event in events if event.lifted), None),
            shoves=[shove for event in events for shove in event.shoves],
        )
        run = chain(*(event.fault for event in events))(without_truth(clean))
        gaps = [silence(event.culprit, *span) for event in events for span in event.withheld]
        return clean[TRUTH], run, chain(*gaps)(run) if gaps else None

    def run(self, config=None, folder=None):
        """Run without bags, by default with the robot's calibrated configuration.

        With a `folder`, the ticks are kept there for the next time.
        """
        config = config or calibrated(self.seed, self.kit)

        def ticks_of(run, name):
            return (
                stored_ticks(config, run, folder / name) if folder else direct.ticks_of(config, run)
            )

        truth, run, spared = self.simulate()
        ticks = ticks_of(run, 'ticks.npz')
        if spared:
            others = ticks_of(spared, 'oracle_ticks.npz')
            return self._outcome(truth, *direct.tracks_of(config, ticks, others))
        track = direct.track_of(config, ticks)
        return self._outcome(truth, track, track)

    def replay(self, file, folder):
        """Run through bags in `folder`, with the configuration in `file`."""
        robot, (truth, run, spared) = Robot.draw(self.seed), self.simulate()
        track = commands.replay(robot, run, file, folder)
        oracle = commands.replay(robot, spared, file, folder / 'oracle') if spared else track
        return self._outcome(truth, track, oracle)

    def _outcome(self, truth, track, oracle):
        lasting = [event for event in self.events if event.is_lasting]
        figures, spared = judge(self.events, truth, track), judge(lasting, truth, oracle)
        short = shortfalls(self.kit, figures, spared)
        figures |= {f'oracle {key}': spared[key] for key in ('worst', *LIMITS)}
        return Outcome(track, oracle, truth, figures, short)
