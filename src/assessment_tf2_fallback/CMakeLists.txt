cmake_minimum_required(VERSION 3.22)
project(assessment_tf2_fallback)

# The real package must never be shadowed. Only it has TF2Error; an earlier build of this folder does not.
find_file(real_tf2_msgs share/tf2_msgs/msg/TF2Error.msg PATHS ENV AMENT_PREFIX_PATH NO_DEFAULT_PATH NO_CACHE)
if(NOT real_tf2_msgs)
  add_subdirectory(tf2_msgs)
endif()

find_package(ament_cmake REQUIRED)
ament_package()
