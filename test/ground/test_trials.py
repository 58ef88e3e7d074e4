"""Some of the fixed trials, and some drives of the survey."""

import json
import shutil

import pytest

from proving_ground import cli
from proving_ground.calibrations import file_of
from proving_ground.drive import Drive

pytestmark = pytest.mark.slow


def keep(folder, seed, kit):
    (folder / str(seed) / kit).mkdir(parents=True)
    shutil.copy(file_of(seed, kit), folder / str(seed) / kit / 'robot.yaml')


@pytest.mark.exhaustive
def test_the_whole_way_through_init_calibrate_and_replay(capfd):
    # This robot's coasting copies lose track of its lying wheels, which must not frame the GPS.
    assert cli.main(['prove', 'gps/wheels', '--seed', '8', '--jobs', '1']) == 0
    assert '1 of 1 trials hold' in capfd.readouterr().out


def test_spinning_and_carried_wheels_cost_an_rtk_robot_nothing(tmp_path, capfd):
    keep(tmp_path, 8, 'rtk')
    options = '--seed', '8', '--jobs', '1', '--no-bags', '--keep', str(tmp_path)
    assert cli.main(['prove', 'rtk/spin', 'rtk/carried', *options]) == 0
    assert '2 of 2 trials hold' in capfd.readouterr().out


def test_a_gentle_drift_across_the_track_does_not_pass_for_a_ride(tmp_path, capfd):
    keep(tmp_path, 1, 'rtk')
    options = '--seed', '1', '--jobs', '1', '--no-bags', '--keep', str(tmp_path)
    assert cli.main(['prove', 'rtk/drift', *options]) == 0
    assert '1 of 1 trials hold' in capfd.readouterr().out


def test_the_survey_reuses_a_calibration_and_keeps_its_results(tmp_path):
    keep(tmp_path, 21, 'indoor')
    options = '--seeds', '21', '--kits', 'indoor', '--only', '2', '--jobs', '1'
    assert cli.main(['survey', *options, '--keep', str(tmp_path)]) == 0
    (result,) = json.loads((tmp_path / 'survey.json').read_text())
    assert (result['number'], len(result['events']), result['short']) == (2, 2, [])
    assert not (tmp_path / '21/indoor/draft.yaml').exists()


@pytest.mark.parametrize(
    ('kit', 'number', 'choice'),
    [('north', 3, 'rare'), ('wheelless', 1, 'rare'), ('flat_floor', 2, 'basic')],
)
def test_a_drive_of_the_survey_holds(kit, number, choice):
    drive = Drive.drawn(1, kit, number, choice)
    outcome = drive.run()
    assert outcome.short == [], f'{drive}: {outcome.figures}'
