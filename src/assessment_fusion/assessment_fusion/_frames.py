"""The skeleton as a TF tree: world, pelvis, each segment under its parent, and each sensor under its segment."""

from collections.abc import Callable, Mapping

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped

from assessment_core import _quaternion as quaternion
from assessment_core._pose import Pose
from assessment_core._recording import Floats
from assessment_core._segments import PARENT
from assessment_io import _topics as topics
from assessment_transport import _qos
from assessment_transport._node import GraphNode
from tf2_msgs.msg import TFMessage

_XYZW = [1, 2, 3, 0]


class Frames:
    """Sensor frames are not static, because the calibration keeps improving and can be repeated."""

    def __init__(self, node: GraphNode) -> None:
        self._send = _broadcaster(node)
        # Building a message costs more than filling it in.
        self._transforms: dict[str, TransformStamped] = {}

    def publish(self, pose: Pose, mounting: Mapping[str, Floats], stamp: Time) -> list[str]:
        """Gives the segments sent. Unknown ones are left out, so that no listener mistakes an old pose for new."""
        names = [topics.WORLD_FRAME, *pose.orientations]
        turns = np.array([[1.0, 0, 0, 0], *(pose.orientations[name][0] for name in names[1:])])
        origins_m = np.array([np.zeros(3), *(pose.origins_m[name][0] for name in names[1:])])
        known = np.isfinite(turns).all(axis=1) & np.isfinite(origins_m).all(axis=1)
        links = [(names.index(PARENT.get(name, topics.WORLD_FRAME)), i) for i, name in enumerate(names) if i]
        links = [link for link in links if known[link[0]] and known[link[1]]]
        if not links:
            return []
        parents, children = np.array(links).T
        to_parent = quaternion.inverse(turns[parents])
        rotations = quaternion.multiply(to_parent, turns[children])[:, _XYZW].tolist()
        offsets_m = quaternion.rotate(to_parent, origins_m[children] - origins_m[parents]).tolist()
        transforms = []
        for (parent, child), offset_m, rotation in zip(links, offsets_m, rotations, strict=True):
            name = names[child]
            transforms.append(self._transform(names[parent], name, stamp, offset_m, rotation))
            if name in mounting:
                turn = np.asarray(mounting[name], dtype=float)[_XYZW].tolist()
                transforms.append(self._transform(name, topics.imu_frame(name), stamp, [0.0, 0.0, 0.0], turn))
        self._send(transforms)
        return [names[child] for child in children]

    def _transform(
        self, parent: str, child: str, stamp: Time, offset_m: list[float], xyzw: list[float]
    ) -> TransformStamped:
        if child not in self._transforms:
            self._transforms[child] = TransformStamped(child_frame_id=child)
            self._transforms[child].header.frame_id = parent
        message = self._transforms[child]
        message.header.stamp = stamp
        translation, rotation = message.transform.translation, message.transform.rotation
        translation.x, translation.y, translation.z = offset_m
        rotation.x, rotation.y, rotation.z, rotation.w = xyzw
        return message


def _broadcaster(node: GraphNode) -> Callable[[list[TransformStamped]], None]:
    try:
        from tf2_ros import TransformBroadcaster
    except ImportError:
        publisher = node.create_publisher(TFMessage, topics.TF, _qos.LIVE)
        return lambda transforms: publisher.publish(TFMessage(transforms=transforms))
    send: Callable[[list[TransformStamped]], None] = TransformBroadcaster(node).sendTransform
    return send
