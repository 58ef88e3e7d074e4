"""What `ros2 param` asks of the estimator, and ROS's own keys in its config_file."""

import yaml

from secest_ros import load_config
from secest_ros.config.files import nest
from support import example, save


def test_a_config_file_is_declared_and_its_ros_keys_count(probe):
    from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
    from rclpy.parameter import parameter_value_to_python
    from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

    overrides = {
        '/robot/odometry/filtered': {'publisher': {'durability': 'transient_local', 'depth': 3}},
        '/fix': {'subscription': {'reliability': 'reliable'}},
        '/nothing': {'publisher': {'depth': 1}},
    }
    tree = example('planar', use_sim_time=True, sensors__wheels__std=[1, 0.5, 0.25])
    file = save(probe.folder / 'c.yaml', tree | {'qos_overrides': overrides})
    process = probe.start('estimator', file, '-p', 'frequency:=10', '-r', '__ns:=/robot')

    def ask(kind, service, **request):
        return probe.call(kind, f'/robot/secure_estimator/{service}', kind.Request(**request))

    names = ask(ListParameters, 'list_parameters').result.names
    values = ask(GetParameters, 'get_parameters', names=names).values
    dump = dict(zip(names, map(parameter_value_to_python, values), strict=True))
    described = ask(DescribeParameters, 'describe_parameters', names=names).descriptors
    assert {each.name for each in described if not each.description} == {'use_sim_time'}
    assert (dump['frequency'], dump['integrity_risk'], dump['use_sim_time']) == (10, 1e-5, True)
    assert list(dump['sensors.wheels.std']) == [1, 0.5, 0.25]
    assert dump['config_file'] == str(file)
    lists = {name: list(each) for name, each in dump.items() if hasattr(each, 'append')}
    assert load_config(save(probe.folder / 'dump.yaml', nest(dump | lists))).frequency == 10

    node = probe.node
    (output,) = probe.until(lambda: node.get_publishers_info_by_topic('/robot/odometry/filtered'))
    (fixes,) = probe.until(lambda: node.get_subscriptions_info_by_topic('/fix'))
    assert output.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
    assert fixes.qos_profile.reliability == ReliabilityPolicy.RELIABLE
    probe.until(lambda: node.count_subscribers('/clock'))
    assert 'no publisher on /nothing' in process.output()


def test_a_node_takes_its_own_robots_section_and_refuses_joined_topics(probe):
    sections = {
        f'/{robot}/secure_estimator': {'ros__parameters': example('rover', frequency=frequency)}
        for robot, frequency in (('robot1', 40.0), ('robot2', 10.0))
    }
    (file := probe.folder / 'fleet.yaml').write_text(yaml.safe_dump(sections))
    first = probe.start('estimator', file, '-r', '__ns:=/robot1')
    joined = probe.start('estimator', file, '-r', '__ns:=/robot2', '-r', '/flow:=/radar')
    probe.until(lambda: 'filters at 40 Hz' in first.output())
    probe.until(lambda: joined.popen.poll() == 2)
    assert 'one lie would count twice' in joined.output()
