"""Whatever one sensor of any kind sends, down to its bytes, the ticks go on and frame nobody."""

import functools

import hypothesis
import numpy as np
import pytest
from hypothesis import strategies

from flying import FREQUENCY, GROUND, IMU, WHEELS, config, entry
from secest_ros.attacks.simulator import TRUTH_TOPIC, Simulator
from secest_ros.bags.types import BagTypes
from secest_ros.sensors.fields import Field
from secest_ros.sensors.messages import SECOND, field_names
from secest_ros.sensors.pipeline import Pipeline
from support import FUZZ_ROUNDS

EXAMPLES = 5 * FUZZ_ROUNDS
TICKS, START = 100, 1000 * SECOND
CLAIMS = {'use_covariance': True}
POSE = entry('geometry_msgs/PoseWithCovarianceStamped', measures=[*'xyz', 'roll', 'pitch', 'yaw'])
FIX = entry('sensor_msgs/NavSatFix', std=0.3, bias_std=0.3, rate=5, position=[0.2, 0, 0.5])
TWIST = entry('geometry_msgs/TwistWithCovarianceStamped', measures=['vx', 'vy', 'vz'], std=0.05)
HONEST = {'imu': IMU, 'beacon': POSE | {'std': 0.05, 'trusted': True}}
FALLIBLE_IMU = IMU | {'trusted': False, 'rate': 2 * FREQUENCY}
ROBOTS = {
    'fix': HONEST | {'liar': FIX | CLAIMS},
    'lone fix': {'imu': IMU, 'wheels': WHEELS | {'trusted': True}, 'liar': FIX | CLAIMS},
    'pose': HONEST | {'liar': POSE | CLAIMS | {'std': 0.05, 'rotation': [0.1, 0.2, 1]}},
    'body velocity': HONEST | {'liar': TWIST | CLAIMS | {'position': [0.3, 0, 0]}},
    'map velocity': HONEST | {'liar': TWIST | {'frame': 'map'}},
    'wheels': HONEST | {'liar': WHEELS | CLAIMS},
    'drifting odometry': HONEST
    | {'liar': WHEELS | CLAIMS | {'measures': ['x', 'yaw'], 'differential': True, 'std': 0.1}},
    'orientation': HONEST
    | {'liar': entry('geometry_msgs/QuaternionStamped', measures=['roll', 'yaw'], std=0.02)},
    'range': HONEST | {'liar': entry('sensor_msgs/Range', anchor=[4, 3, 2], std=0.1, **CLAIMS)},
    'barometer': HONEST | {'liar': entry('sensor_msgs/FluidPressure', std=0.3, **CLAIMS)},
    'depth gauge': HONEST
    | {'liar': entry('sensor_msgs/FluidPressure', medium='sea_water', std=0.1, **CLAIMS)},
    'height': HONEST | {'liar': entry('std_msgs/Float32', fields=['data'], measures=['z'], std=1)},
    'one of three IMUs': HONEST | dict.fromkeys(('imu', 'second', 'liar'), FALLIBLE_IMU),
}

moments = strategies.integers(0, TICKS)
numbers = strategies.floats() | strategies.floats(-1e4, 1e4) | strategies.sampled_from([0.0, -1.0])
# From which tick, for how long, which of the message's numbers, their value, and a cut.
bursts = strategies.tuples(
    moments,
    strategies.integers(1, TICKS),
    strategies.floats(0, 1, exclude_max=True),
    numbers,
    strategies.none() | strategies.none() | strategies.integers(0, 60),
)


@functools.cache
def journey(robot):
    settings = GROUND if 'wheels' in robot or 'lone' in robot else {}
    configuration = config(ROBOTS[robot], datum=[48, 11, 0], **settings)
    simulator, period = Simulator(configuration, BagTypes(), seed=1), SECOND // FREQUENCY
    messages = [
        (tick, START + tick * period, topic, raw)
        for tick in range(TICKS)
        for topic, raw in simulator.step(START + tick * period)
        if topic != TRUTH_TOPIC
    ]
    return configuration, messages


def paths(message, prefix=''):
    for name in field_names(message):
        value = getattr(message, name)
        if isinstance(value, np.ndarray):
            yield from (
                f'{prefix}{name}[{i}]' for i in range(0, len(value), 7 if len(value) > 9 else 4)
            )
        elif isinstance(value, int | float):
            yield prefix + name
        else:
            yield from paths(value, f'{prefix}{name}.')


@pytest.mark.parametrize('robot', ROBOTS)
@hypothesis.settings(max_examples=EXAMPLES, deadline=None, derandomize=True, database=None)
@hypothesis.given(strategies.lists(bursts, min_size=3, max_size=8))
def test_no_message_stops_or_frames_an_inertial_estimator(robot, plan):
    configuration, messages = journey(robot)
    types, kind = BagTypes(), next(s.type for s in configuration.streams if s.name == 'liar')
    pipeline, fields = Pipeline(configuration, types), list(map(Field, paths(types.blank(kind))))
    estimates = []
    for tick, time, topic, raw in messages:
        acting = [each for each in plan if topic == '/liar' and 0 <= tick - each[0] < each[1]]
        if acting:
            message = types.decode(raw, kind)
            for _, _, place, value, _ in acting:
                for field in fields[int(place * len(fields)) :][:3]:
                    with np.errstate(all='ignore'):
                        field.set(message, value, types)
            raw = types.encode(message, kind)[: acting[0][4]]
        estimates += [estimate for _, estimate in pipeline.receive(topic, raw, time)]
    assert len(estimates) >= TICKS - 3
    for estimate in estimates:
        assert set(estimate.attacked) <= {'liar'}
        assert np.isfinite(estimate.state).all()
        assert np.isfinite(estimate.covariance).all()
        assert not np.isnan(estimate.bound).any()
