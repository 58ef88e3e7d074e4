"""Between the map and the earth: waypoints, the estimate's fix, and the origin."""

from types import SimpleNamespace as Fields

import numpy as np
import pytest
from pymap3d import enu2geodetic, geodetic2enu

from secest_ros import load_config
from secest_ros.config.stock import FIX, IMU
from secest_ros.sensors.messages import SECOND, set_stamp
from secest_ros.sensors.outputs import Fixes
from secest_ros.sensors.pipeline import Pipeline

START, DATUM = 1_700_000_000 * SECOND, [39.7, -105.0, 0.0]
RECEIVER = {'topic': 'fix', 'type': FIX, 'std': 0.02}
COMPASS = {'topic': 'imu', 'type': IMU, 'measures': ['yaw', 'vyaw'], 'std': 0.01, 'trusted': True}


def parked(wire, place, seconds=3, frame='', **settings):
    """Give the pipeline of a robot that faces north with its antenna there, and its estimate."""
    usual = {'frequency': 5.0, 'max_attacked': 0, 'best_effort': True, 'model': 'constant_velocity'}
    pipeline = Pipeline(load_config(usual | {'sensors': {'gps': RECEIVER}} | settings), wire)
    fix, imu, results = wire.blank(FIX), wire.blank(IMU), []
    fix.latitude, fix.longitude, fix.altitude = map(float, place)
    fix.header.frame_id, fix.status.status = frame, 0
    imu.orientation.z = imu.orientation.w = 0.5**0.5
    for now in range(START, START + seconds * SECOND, SECOND // 5):
        for topic, message, kind in ('imu', imu, IMU), ('fix', fix, FIX):
            set_stamp(message, now)
            if topic in pipeline.intake.topics:
                results += pipeline.receive(topic, wire.encode(message, kind), now)
    return pipeline, results[-1][1]


@pytest.mark.parametrize('km', [4, 200])
def test_a_flat_map_gives_back_its_fixes_high_above_the_datum_and_far_out(wire, km):
    place = [*enu2geodetic(1e3 * km, 0, 0, *DATUM)[:2], 1600.0]
    pipeline, estimate = parked(wire, place, datum=DATUM)
    datum = pipeline.intake.datum
    fix = Fixes(pipeline.intake.config, wire).fill(START, estimate, datum)
    miss = geodetic2enu(fix.latitude, fix.longitude, fix.altitude, *place)
    assert miss == pytest.approx([0, 0, 0], abs=0.01)
    waypoint = Fields(latitude=place[0], longitude=place[1], altitude=0.0)
    assert datum.waypoint(waypoint, True) == pytest.approx([*estimate.state[:2], 0], abs=0.01)


def test_a_waypoint_off_the_earth_is_no_place(wire):
    datum = parked(wire, DATUM, datum=DATUM)[0].intake.datum
    assert datum.waypoint(Fields(latitude=np.nan, longitude=0.0, altitude=0.0), True) is None


def test_without_a_datum_the_origin_is_the_robot_and_not_its_antenna(wire):
    sensors = {'gps': RECEIVER | {'position': [1.0, 0.0, 2.0]}, 'imu': COMPASS}
    pipeline, estimate = parked(wire, DATUM, model='planar', sensors=sensors)
    origin = geodetic2enu(*pipeline.intake.datum.origin, *DATUM)
    assert origin == pytest.approx([0, -1, -2], abs=0.02)
    assert estimate.state[:2] == pytest.approx([0, 0], abs=0.03)


def test_a_receiver_whose_frame_tf_lacks_comes_to_sit_at_the_origin(wire):
    sensors = {'gps': RECEIVER | {'mount_from_tf': True}}
    early, late = (parked(wire, DATUM, each, 'gps', sensors=sensors) for each in (2, 8))
    assert (early[1].status, late[1].status) == ('initializing', 'ok')
    assert 'gps. It is taken to sit at the origin' in late[0].mounts.remarks[0]
