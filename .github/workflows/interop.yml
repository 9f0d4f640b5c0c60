# The checks that need a full ROS 2 installation, which the wheels cannot stand in for.
name: interop
on: [push, pull_request]
permissions:
  contents: read

jobs:
  interop:
    strategy:
      fail-fast: false
      matrix:
        distribution: [jazzy, kilted]
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    container: ros:${{ matrix.distribution }}-ros-base
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - name: Install the dependencies
        run: |
          apt-get update
          apt-get install --yes python3-pip python3-psutil python3-pytest-timeout python3-venv \
            ros-$ROS_DISTRO-imu-filter-madgwick ros-$ROS_DISTRO-tf2-ros-py
          # ROS is built against the distribution's numpy 1, so numpy and scipy cannot follow the pins.
          grep -v -E '^(numpy|scipy)==' setup/pins.txt >/tmp/pins.txt
          pip install --target /opt/libraries --constraint /tmp/pins.txt . "numpy==1.26.4" "scipy==1.13.1"
      - name: Build
        run: |
          source /opt/ros/$ROS_DISTRO/setup.bash
          colcon build
      - name: Test
        run: |
          export PYTHONPATH=/opt/libraries
          source install/setup.bash
          python3 -m pytest test/interop
          colcon test --executor sequential --packages-select assessment_transport assessment_fusion assessment_analyzers
          colcon test-result --verbose
