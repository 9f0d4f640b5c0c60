<?xml version="1.0"?>
<package format="3">
  <name>assessment</name>
  <version>0.1.0</version>
  <description>Launch files, configuration and the command line.</description>
  <maintainer email="maintainers@example.org">The project's maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>assessment_analyzers</exec_depend>
  <exec_depend>assessment_console</exec_depend>
  <exec_depend>assessment_core</exec_depend>
  <exec_depend>assessment_drivers</exec_depend>
  <exec_depend>assessment_fusion</exec_depend>
  <exec_depend>assessment_io</exec_depend>
  <exec_depend>assessment_report</exec_depend>
  <exec_depend>assessment_sim</exec_depend>
  <exec_depend>assessment_transport</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pydantic</exec_depend>
  <exec_depend>python3-typer</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <!-- From pip, as rosdep has no key: polars -->
  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>
  <test_depend>python3-scipy</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
