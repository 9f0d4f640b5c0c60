# This site's settings for gait. Settings stored in a bag, and `--set NAME=VALUE`, take precedence.
format: 1
parameters:
  # turn_deg: 30  # where children walk round a tight track, or place their feet very unevenly
