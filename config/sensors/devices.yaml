# Devices for `source:=device`, in any mix. Copy this file, delete what you lack, and pass it as `sensors:=FILE`.
# `assess doctor` finds ports and ids. Without `port`, a device is searched for. Left and right are the child's.
format: 1
devices:
  - kind: smart_ball
    port: /dev/rfcomm0
  - kind: xsens_mti
    port: /dev/ttyUSB0
    sensors:
      horse: any
  - kind: xsens_awinda
    python: ~/xsens/bin/python
    sensors:
      pelvis: 00B40001
      chest: 00B40002
  - kind: body_network
    sensors:
      left_thigh: node1
      right_thigh: node2
