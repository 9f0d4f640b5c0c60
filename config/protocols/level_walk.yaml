# This site's settings for level_walk. Settings stored in a bag, and `--set NAME=VALUE`, take precedence.
format: 1
parameters:
  # distance_m: 10  # the walkway's length
