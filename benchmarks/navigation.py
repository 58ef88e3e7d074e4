"""Nav2 drives through GPS waypoints, with us and with robot_localization. It needs both installed.

The robot is that of nav2.launch.py with a compass, which navsat_transform cannot do without.
"""

import json
from pathlib import Path

import numpy as np
from sensor_msgs.msg import JointState

from benchmarks.tables import table
from secest_ros.config.examples import resolve
from secest_ros.config.files import read_yaml
from secest_ros.nodes.runtime import LATCHED
from trials.live import Stage
from trials.localization import parameters, start_localization, with_compass

SPOOF = {'topic': '/fix', 'type': 'sensor_msgs/msg/NavSatFix', 'fields': ['east'], 'start': 45.0}
SPOOFS = {
    'none': SPOOF | {'kind': 'bias', 'value': 0.0},
    'jump of 15 m': SPOOF | {'kind': 'bias', 'value': 15.0},
    'drift of 0.5 m/s': SPOOF | {'kind': 'ramp', 'value': 0.5},
}
LOCALISERS = {
    'secest_ros': None,
    'robot_localization, usual': parameters(),
    'robot_localization, best': parameters(position_noise=0.001, gate=5.0),
}
PATIENCE = 150  # seconds; a tour takes about 90


def example(name):
    return read_yaml(resolve(Path(f'example:{name}')))


def tour(spoof, settings):
    """Give the true distances from the waypoints that Nav2 has got to in time."""
    with Stage() as stage:
        attack = {'attacks': {'spoof': spoof}}
        files = {'config': with_compass(example('nav2_robot')), 'attack': attack}
        files['nav2_config'] = example('nav2')
        if settings is not None:
            del files['nav2_config']['twist_mux']['ros__parameters']['locks']
            stage.attack(attack['attacks'])
            start_localization(stage, settings, fixes='/attacked/fix')
        arguments = [f'localize:={settings is None}']
        for name, tree in files.items():
            (file := stage.folder / f'{name}.yaml').write_text(json.dumps(tree))
            arguments.append(f'{name}:={file}')
        misses = stage.listen(JointState, '/tour/misses', LATCHED)
        stage.command('ros2', 'launch', 'secest_ros', 'nav2.launch.py', *arguments)
        try:
            stage.until(lambda: misses and misses[-1].name, PATIENCE)
        except TimeoutError:
            if not misses:
                raise
        return np.pad(misses[-1].position, (0, 3), constant_values=np.nan)[:3].tolist()


def run():
    for attack, spoof in SPOOFS.items():
        rows = [(name, *tour(spoof, settings)) for name, settings in LOCALISERS.items()]
        table((f'spoof: {attack}', 'waypoint 1', 'waypoint 2', 'waypoint 3'), rows)
