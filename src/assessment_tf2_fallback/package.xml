<?xml version="1.0"?>
<package format="3">
  <name>assessment_tf2_fallback</name>
  <version>0.1.0</version>
  <description>Builds tf2_msgs/TFMessage where the real tf2_msgs is absent, and nothing otherwise.</description>
  <maintainer email="maintainers@example.org">The project's maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <depend>geometry_msgs</depend>
  <depend>tf2_msgs</depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
