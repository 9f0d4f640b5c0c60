# This site's settings for hippotherapy. Settings stored in a bag, and `--set NAME=VALUE`, take precedence.
format: 1
parameters:
  # use_mag: false  # where steel near the sensors disturbs the magnetometers
