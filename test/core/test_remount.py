"""A mount that comes late from TF costs nothing of what the estimator has learnt or doubts."""

import numpy as np

from flying import FIX, GROUND, IMU, WHEELS, Journey, config, entry
from secest_ros import SecureEstimator

DEPTH = entry('geometry_msgs/Point', measures=['z'], std=0.1)


def configured(mount):
    sensors = {'imu': IMU, 'fix': FIX | {'std': 0.4}, 'wheels': WHEELS}
    return config(sensors | {'height': DEPTH | {'position': mount}}, **GROUND)


def test_the_estimate_is_what_it_would_be_had_the_mount_been_known():
    journey, mount = Journey(1, 40, 'rover', rest=2), [0.5, 0.2, 1.0]
    drift = np.outer(0.1 * np.maximum(journey.clock - 15, 0), [1, 0, 0])
    readings = {'imu': journey.imu(), 'fix': journey.fixes(0.4) + drift, 'wheels': journey.wheels()}
    readings['height'] = journey.read(journey.point(mount)[:, 2], 0.1)
    readings['height'][journey.during(0, 30)] = np.nan
    known, late = SecureEstimator(configured(mount)), SecureEstimator(configured([0, 0, 0]))
    for time, *values in zip(journey.clock, *readings.values(), strict=True):
        if time >= 30 and late._engine.spec is not known._engine.spec:
            late._engine.remount(known._engine.spec)
        expected, found = (
            each.step(dict(zip(readings, values, strict=True))) for each in (known, late)
        )
        if time > 29:
            assert found.status == expected.status
            np.testing.assert_allclose(found.state[:3], expected.state[:3], atol=0.02)
            np.testing.assert_allclose(found.bound[:2], expected.bound[:2], rtol=0.05)
