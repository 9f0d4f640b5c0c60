# This site's settings for ball_dribble. Settings stored in a bag, and `--set NAME=VALUE`, take precedence.
format: 1
parameters:
  # audio_delay_s: 0.04  # from the cue's mark until the beep is heard
  # link_delay_s: 0.02  # by which the ball's samples are stamped late
  # course: zigzag
  # distance_scale: 1.0  # tape measure over reported distance, from a straight roll of this ball
