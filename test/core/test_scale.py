"""reading = scale * value + offset"""

import numpy as np
import pytest

from secest_ros import ConfigError, load_config
from secest_ros.attacks.plant import Plant
from support import column, estimate_all, example, random_system


def test_a_scaled_sensor_gives_the_same_estimates():
    system = random_system(1)
    readings = system.simulate(300, seed=2)[1]
    readings['n1'][150:] += 3.0
    expected = estimate_all(system.config(**{'sensors.n1.bias_std': 0.1}), readings)

    scale, offset = np.array([-100.0, 0.5]), np.array([7.0, -2.0])
    keys = {'scale': scale.tolist(), 'offset': offset.tolist(), 'bias_std': [10.0, 0.05]}
    keys['R'] = (system.sensors['n1'][1] * np.outer(scale, scale)).tolist()
    readings['n1'] = scale * readings['n1'] + offset
    estimates = estimate_all(system.config(**{'sensors.n1': keys}), readings)
    np.testing.assert_allclose(column(estimates, 'state'), column(expected, 'state'), atol=1e-6)
    assert [each.attacked for each in estimates] == [each.attacked for each in expected]


def test_a_compass_in_degrees_clockwise_from_north_is_read_across_its_seam():
    compass = {'topic': 'compass', 'type': 'std_msgs/Float64', 'fields': ['data']}
    compass |= {'measures': ['yaw'], 'std': 1.0, 'scale': -180 / np.pi, 'offset': 90.0}
    model = {'type': 'constant_velocity', 'axes': ['yaw']}
    config = load_config({'max_attacked': 0, 'model': model, 'sensors': {'compass': compass}})
    yaw = 0.02 * np.arange(700)
    estimates = estimate_all(config, {'compass': (90 - np.degrees(yaw)) % 360})
    misses = np.angle(np.exp(1j * (column(estimates, 'state')[:, 0] - yaw)))
    assert np.abs(misses[50:]).max() < 0.01
    assert estimates[-1].state[1] == pytest.approx(1.0, abs=0.01)


def test_the_simulator_applies_it():
    plant = Plant(load_config(example('rover', sensors__flow={'scale': -3.0, 'offset': 1.0})), 1)
    pairs = [(plant.truth[2], plant.measure()[0], plant.advance())[:2] for _ in range(2000)]
    speeds, readings = np.transpose(pairs)
    assert np.std(readings - (1 - 3 * speeds)) == pytest.approx(0.2, rel=0.1)


@pytest.mark.parametrize(
    ('keys', 'complaint'),
    [
        ({'scale': 0}, 'other than 0'),
        ({'scale': [1, 2]}, 'Give one number'),
        ({'scale_std': 3}, 'too large'),
        ({'measures': ['yaw'], 'scale_std': 0.1}, "An angle's scale"),
    ],
)
def test_a_scale_that_cannot_be_is_refused(keys, complaint):
    with pytest.raises(ConfigError, match=complaint):
        load_config(example('planar', sensors__imu=keys))
