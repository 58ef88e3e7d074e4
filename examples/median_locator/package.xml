<?xml version="1.0"?>
<package format="3">
  <name>median_locator</name>
  <version>1.0.0</version>
  <description>An example of a package that tests its own node with secest_ros.testing</description>
  <maintainer email="maintainers@secest-ros.invalid">The secest_ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rclpy</exec_depend>

  <test_depend>launch_testing_ros</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>secest_ros</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
