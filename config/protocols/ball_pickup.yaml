# This site's settings for ball_pickup. Settings stored in a bag, and `--set NAME=VALUE`, take precedence.
format: 1
parameters:
  # audio_delay_s: 0.04  # from the cue's mark until the beep is heard
  # link_delay_s: 0.02  # by which the ball's samples are stamped late
