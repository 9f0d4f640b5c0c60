# This site's settings for stairs. Settings stored in a bag, and `--set NAME=VALUE`, take precedence.
format: 1
parameters:
  # stair_count: 13  # to be warned when a pass shows another number
