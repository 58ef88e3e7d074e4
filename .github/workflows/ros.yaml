# The package on a ROS 2 from apt. .ci/run covers the wheels, and the library without ROS.
name: ROS 2

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - distro: humble
          - distro: jazzy
            navigation: ros-jazzy-navigation2 ros-jazzy-twist-mux # nav2.launch.py is for Jazzy
    runs-on: ubuntu-latest
    container: ros:${{ matrix.distro }}-ros-base
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    env:
      ROS_AUTOMATIC_DISCOVERY_RANGE: LOCALHOST
      ROS_LOCALHOST_ONLY: ${{ matrix.distro == 'humble' && '1' || '0' }}
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/secest_ros
      - name: Install
        run: |
          apt-get update
          apt-get install -y iproute2 python3-venv "ros-$ROS_DISTRO-robot-localization" ${{ matrix.navigation }}
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src -y
      - name: Build
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build --paths src/secest_ros src/secest_ros/examples/median_locator
      - name: Test
        run: |
          source install/setup.bash
          make -C src/secest_ros test
      - name: Test the example package
        run: |
          source install/setup.bash
          colcon test --paths src/secest_ros/examples/median_locator
          colcon test-result --verbose
