"""Attacks on scans, clouds and TF, through the messages of bags and of rclpy."""

import math
import struct

import numpy as np
import pytest

from secest_ros import ConfigError
from secest_ros.attacks.injector import Injector
from secest_ros.attacks.targets import CLOUD
from secest_ros.bags.types import BagTypes
from secest_ros.config.attacks import build_plan, joined, read_attack_file
from secest_ros.sensors.frames import TF_TYPE
from secest_ros.sensors.messages import SECOND, set_stamp, stamp_of

SCAN, POINT = 'sensor_msgs/msg/LaserScan', 'geometry_msgs/msg/PointStamped'
LINKS = ('map', 'odom'), ('odom', 'base_link')


@pytest.fixture(params=['bag', 'rclpy'])
def wire(request):
    if request.param == 'bag':
        return BagTypes()
    pytest.importorskip('rclpy')
    from secest_ros.nodes.wire import RosWire

    return RosWire()


def plan_of(**attack):
    return build_plan({'attacks': {'lie': {'topic': '/in'} | attack}}, None)


def attacked(wire, kind, messages, /, **attack):
    """Send a message each second. Give the injector, and each arrival's second and message."""
    injector, sent = Injector(plan_of(**attack), {'/in': kind}, wire), []
    for second, message in enumerate(messages):
        now = second * SECOND
        sent += [*injector.release(now), *injector.process('/in', wire.encode(message, kind), now)]
    return injector, [(each.time / SECOND, wire.decode(each.raw, kind)) for each in sent]


def scan(wire, ranges):
    message = wire.blank(SCAN)
    message.ranges = np.float32(ranges) if isinstance(wire, BagTypes) else list(map(float, ranges))
    return message


@pytest.mark.parametrize(
    ('attack', 'expected'),
    [
        ({'fields': ['ranges[*]'], 'kind': 'inf'}, [math.inf] * 5),
        ({'fields': ['ranges[1:3]'], 'kind': 'constant', 'value': 0.5}, [1, 0.5, 0.5, 4, 5]),
        ({'fields': ['ranges[3:99]'], 'kind': 'huge'}, [1, 2, 3, math.inf, math.inf]),
        ({'fields': ['ranges[::2]'], 'kind': 'scale', 'value': 2}, [2, 2, 6, 4, 10]),
        (
            {'fields': ['ranges[:2]', 'ranges[-1:]'], 'kind': 'bias', 'value': [1, 9]},
            [2, 3, 3, 4, 14],
        ),
    ],
)
def test_a_scan_is_blinded_or_given_a_wall(wire, attack, expected):
    _, [(_, forged)] = attacked(wire, SCAN, [scan(wire, [1, 2, 3, 4, 5])], **attack)
    assert list(forged.ranges) == expected


def test_each_beam_gets_noise_of_its_own_and_a_sector_can_freeze(wire):
    noise = {'fields': ['ranges[*]'], 'kind': 'noise', 'value': 2}
    _, [(_, forged)] = attacked(wire, SCAN, [scan(wire, np.zeros(4000))], **noise)
    assert np.std(forged.ranges) == pytest.approx(2, rel=0.1)
    scans = [scan(wire, [t] * 3) for t in (1, 2, 3)]
    _, sent = attacked(wire, SCAN, scans, fields=['ranges[1:]'], kind='freeze')
    assert [list(each.ranges) for _, each in sent] == [[1, 1, 1], [2, 1, 1], [3, 1, 1]]


def test_a_slice_reaches_into_every_element(wire):
    kind = 'geometry_msgs/msg/PoseArray'
    poses = wire.blank(kind)
    poses.poses = [wire.blank('geometry_msgs/msg/Pose') for _ in range(3)]
    attack = {'fields': ['poses[1:].position.y'], 'kind': 'bias', 'value': 2}
    _, [(_, forged)] = attacked(wire, kind, [poses], **attack)
    assert [each.position.y for each in forged.poses] == [0, 2, 2]


def test_a_slice_past_the_end_is_told_of_and_has_no_effect(wire):
    injector, _ = attacked(wire, SCAN, [scan(wire, [1])], fields=['ranges[5:9]'], kind='nan')
    assert ('ranges[5:9]' in injector.unmatched()[0], injector.effective) == (True, set())


@pytest.mark.parametrize('path', ['ranges[1:2][3:4]', 'range[*]', 'angle_min[*]', 'ranges[a:b]'])
def test_a_wrong_slice_is_refused(wire, path):
    with pytest.raises(ConfigError, match=r'attacks\.lie\.fields'):
        attacked(wire, SCAN, [], fields=[path], kind='nan')


def cloud(wire, order):
    """Two rows of two points, with padding after each point and each row."""
    message = wire.blank(CLOUD)
    message.fields = [wire.blank('sensor_msgs/msg/PointField') for _ in range(2)]
    for field, layout in zip(message.fields, [('x', 0, 7, 1), ('ring', 4, 4, 1)], strict=True):
        field.name, field.offset, field.datatype, field.count = layout
    message.height, message.width, message.point_step, message.row_step = 2, 2, 8, 19
    message.is_bigendian, message.is_dense = order == '>', True
    data = struct.pack(order + 2 * 'fH2xfH5x', 1, 10, 2, 20, 3, 30, 4, 40)
    message.data = np.frombuffer(data, np.uint8) if isinstance(wire, BagTypes) else data
    return message


@pytest.mark.parametrize('order', '<>')
def test_a_clouds_points_go_by_the_names_of_their_fields(wire, order):
    attack = {'fields': ['x[1:3]', 'ring'], 'kind': 'bias', 'value': [0.5, -25]}
    _, [(_, forged)] = attacked(wire, CLOUD, [cloud(wire, order)], **attack)
    assert bytes(forged.data) == struct.pack(order + 2 * 'fH2xfH5x', 1, 0, 2.5, 0, 3.5, 5, 4, 15)
    _, [(_, blinded)] = attacked(wire, CLOUD, [cloud(wire, order)], fields=['x'], kind='nan')
    assert (forged.is_dense, blinded.is_dense) == (True, False)


def test_a_cloud_that_lacks_the_field_or_its_bytes_passes_unchanged(wire):
    broken = cloud(wire, '<')
    broken.row_step = 4000
    for message, name in (cloud(wire, '<'), 'rings'), (broken, 'x'):
        injector, [(_, sent)] = attacked(wire, CLOUD, [message], fields=[name], kind='nan')
        assert (bytes(sent.data), injector.effective) == (bytes(message.data), set())
        assert name in injector.unmatched()[0]


def links_heard(together, **attack):
    """Each link's x is its stamp. Give each link's arrivals, stamps and x."""
    wire, messages = BagTypes(), []
    for second in range(4):
        messages.append(wire.blank(TF_TYPE))
        for parent, child in LINKS if together else [LINKS[second % 2]]:
            link = wire.blank('geometry_msgs/msg/TransformStamped')
            link.header.frame_id, link.child_frame_id = parent, child
            link.transform.translation.x = float(second)
            set_stamp(link, second * SECOND)
            messages[-1].transforms = [*messages[-1].transforms, link]
    heard = {child: [] for _, child in LINKS}
    for time, message in attacked(wire, TF_TYPE, messages, **attack)[1]:
        for link in message.transforms:
            told = time, stamp_of(link) / SECOND, link.transform.translation.x
            heard[link.child_frame_id].append(told)
    return heard


@pytest.mark.parametrize(
    ('attack', 'expected'),
    [
        ({'kind': 'stamp', 'value': 7}, [(t, t + 7, t) for t in range(4)]),
        ({'kind': 'freeze'}, [(t, t, 0) for t in range(4)]),
        ({'kind': 'drop'}, []),
        ({'kind': 'delay', 'value': 2}, [(2, 0, 0), (3, 1, 1)]),
        ({'kind': 'flood', 'value': 2}, [(t // 2,) * 3 for t in range(8)]),
        (
            {'kind': 'bias', 'value': 5, 'fields': ['transform.translation.x']},
            [(t, t, t + 5) for t in range(4)],
        ),
    ],
)
def test_one_link_of_tf_is_attacked_and_the_others_are_left_alone(attack, expected):
    heard = links_heard(together=True, frames=['odom', '/base_link'], **attack)
    assert heard == {'odom': [(t, t, t) for t in range(4)], 'base_link': expected}


def test_without_frames_every_link_freezes_where_it_was():
    heard = links_heard(together=False, kind='freeze')
    assert heard == {'odom': [(0, 0, 0), (2, 2, 0)], 'base_link': [(1, 1, 1), (3, 3, 1)]}


def test_a_path_by_index_still_means_the_whole_message():
    attack = {'kind': 'constant', 'value': 9, 'fields': ['transforms[0].transform.translation.x']}
    heard = links_heard(together=True, **attack)
    assert (heard['odom'][1], heard['base_link'][1]) == ((1, 1, 9), (1, 1, 1))


@pytest.mark.parametrize(
    ('attack', 'track'),
    [
        ({'kind': 'pull', 'value': [0, 2]}, [(5, 1), (6, 1), (7, 2), (8, 5)]),
        ({'kind': 'stretch', 'value': 3}, [(5, 1), (6, 1), (9, 1), (12, 1)]),
        ({'kind': 'veer', 'value': math.pi / 2}, [(5, 1), (6, 1), (6, 2), (6, 3)]),
        ({'kind': 'jam', 'value': [10, 0], 'gap': 2}, [(5, 1), (18, 1)]),
    ],
)
def test_the_spoofers_redraw_a_straight_track(attack, track):
    wire = BagTypes()
    points = [wire.blank(POINT) for _ in range(4)]
    for second, each in enumerate(points):
        each.point.x, each.point.y = 5.0 + second, 1.0
    _, sent = attacked(wire, POINT, points, fields=['point.x', 'point.y'], start=1, **attack)
    np.testing.assert_allclose([(each.point.x, each.point.y) for _, each in sent], track)


def test_a_drift_that_is_switched_on_late_begins_at_zero():
    wire, ramp = BagTypes(), {'kind': 'ramp', 'value': 1, 'fields': ['point.x']}
    blank = wire.blank(POINT)
    injector, _ = attacked(wire, POINT, [blank] * 50, enabled=False, **ramp)
    injector.change_plan(plan_of(**ramp))
    [sent] = injector.process('/in', wire.encode(blank, POINT), 51 * SECOND)
    assert wire.decode(sent.raw, POINT).point.x == 2


def test_attacks_of_one_name_in_two_files_both_stay():
    plan = joined([plan_of(kind='drop'), plan_of(kind='freeze')])
    assert [(a.name, a.kind) for a in plan.attacks] == [('lie', 'drop'), ('lie_2', 'freeze')]


def test_brackets_in_a_list_of_fields_need_no_quotes(tmp_path):
    entry = "{topic: /scan, fields: [ranges[*], 'a[1]', poses[10:30].x], kind: nan}"
    (tmp_path / 'a.yaml').write_text(f'attacks:\n  lie: {entry}\n')
    [attack] = build_plan(read_attack_file(tmp_path / 'a.yaml'), None).attacks
    assert attack.fields == ('ranges[*]', 'a[1]', 'poses[10:30].x')
