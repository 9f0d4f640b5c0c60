"""Quality of service. Everything is reliable, which best-effort subscribers can read too."""

from rclpy.qos import DurabilityPolicy, QoSProfile

# Four seconds of the fastest sensor, so that a node that pauses loses nothing.
SAMPLES = QoSProfile(depth=4000)
LIVE = QoSProfile(depth=100)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A late subscriber, such as a reloaded page or a restarted node, gets the visit's marks and metrics so far.
HISTORY = QoSProfile(depth=4000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
