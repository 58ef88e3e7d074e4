import unittest

import pytest

import scenarios
from launch_support import FOLDER, Probed, assert_clean_exits, describe, launch_testing


@pytest.mark.launch_test
def generate_test_description():
    from secest_ros.cli.main import main

    main(['simulate', 'example:rover', '--storage', 'sqlite3', '--out', str(FOLDER / 'bag')])
    return describe(
        'replay',
        bag=FOLDER / 'bag',
        config='example:rover',
        attack=scenarios.lasting_attack(FOLDER),
    )


class TestRunning(Probed):
    def test_the_liar_is_named(self):
        self.play(scenarios.names_the_liar_and_stays_right)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        assert_clean_exits(proc_info)
