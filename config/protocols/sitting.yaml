# This site's settings for sitting. Settings stored in a bag, and `--set NAME=VALUE`, take precedence.
format: 1
parameters:
  # forward_axis: z  # where the sensor always lies flat on the chest or back
  # plate_start_s: 0  # where one trigger starts the force plate and the sensors
