"""The console's only contact with a graph: its public topics and services."""

import asyncio
import math
import time
from collections.abc import Sequence
from typing import Any

from assessment_msgs.msg import Event, Metric
from assessment_msgs.srv import AddMark, Calibrate
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu
from std_srvs.srv import SetBool, Trigger
from visualization_msgs.msg import Marker, MarkerArray

from assessment_console import _status as status
from assessment_console._pages import Pages
from assessment_console._signals import Trace, shaken, sizes
from assessment_console._transforms import transforms
from assessment_core import InputError, Mark
from assessment_core._protocol import Protocol
from assessment_core._segments import BODY_SEGMENTS
from assessment_io import _topics as topics
from assessment_io._cdr import decode_imu
from assessment_transport import _qos
from assessment_transport._messages import MarkKey, mark_key, to_ns
from assessment_transport._node import Every, GraphNode, Inbox
from tf2_msgs.msg import TFMessage

_SERVICES = {"calibrate": Calibrate, "exclude": SetBool, "add_mark": AddMark}
_SERVICES |= dict.fromkeys(("start_trial", "stop_trial", "cue", "finish"), Trigger)
_LEVELS = {
    DiagnosticStatus.OK: status.OK,
    DiagnosticStatus.WARN: status.WARNING,
    DiagnosticStatus.ERROR: status.ERROR,
}
_DISCOVERY_S, _ANSWER_S = 3.0, 20.0
_POSE_LASTS_S = 1.0


def _glimpse(depth: int) -> QoSProfile:
    """No publisher waits or resends for such a subscriber."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class Link:
    """It hears only what an open page shows, as every sample costs time to receive."""

    def __init__(
        self, node: GraphNode, executor: SingleThreadedExecutor, protocol: Protocol[Any], segments: Sequence[str]
    ) -> None:
        self.watched = next((name for name in ("ball", *protocol.needs[0]) if name in segments), segments[0])
        self.marks: dict[MarkKey, Mark] = {}
        self.diagnostics: dict[str, status.Diagnostic] = {}
        self.has_results = False
        self._node, self._executor, self._protocol, self._segments = node, executor, protocol, segments
        self._clients = {name: node.create_client(kind, f"/assessment/{name}") for name, kind in _SERVICES.items()}
        self._events = node.inbox(Event, topics.EVENTS, _qos.HISTORY)
        self._metrics = node.inbox(Metric, topics.METRICS, _qos.HISTORY)
        self._diagnostics = node.inbox(DiagnosticArray, topics.DIAGNOSTICS, _glimpse(50))
        self._markers = node.inbox(MarkerArray, topics.MARKERS, _qos.LATCHED, raw=True)
        self._frames: Inbox | None = None
        self._samples: dict[str, tuple[Inbox, Trace]] = {}
        self._values: dict[tuple[str, str, int], float] = {}
        self._values_ns = 0
        self._figure = b""
        self._posed_s = 0.0
        self._clock_offset_s: float | None = None
        self._status_due, self._signals_due = Every(0.25), Every(0.2)
        self._is_closed = False

    def tell(self, pages: Pages) -> None:
        """Pass on what has arrived since the last call."""
        hears_shaking = any(page.hears_shaking for page in pages.open)
        self._tell_pose(pages)
        if self._signals_due():
            self._listen_to({self.watched, *(s for s in self._segments if hears_shaking or s == "ball")})
            for segment in self._samples:
                self._take_samples(segment, pages)
            pages.tell("signal", {"segment": self.watched, "rows": list(self._samples[self.watched][1].rows)})
            worn = {name: trace for name, (_, trace) in self._samples.items() if name != "ball"}
            pages.tell("shaken", shaken(worn) if hears_shaking else None)
        elif "ball" in self._samples:
            self._take_samples("ball", pages)
        has_changed = self._take_diagnostics() | self._take_marks()
        if self._status_due() or has_changed:
            self._take_metrics(pages)
            self._tell_figure(pages)
            pages.tell("status", self._status())

    def rest(self) -> None:
        """While no page is open. Marks and metrics wait in the middleware."""
        self._listen_to(set())
        if self._frames:
            self._frames.close()
            self._frames = None

    def close(self) -> None:
        self._is_closed = True
        self.rest()
        for inbox in (self._events, self._metrics, self._diagnostics, self._markers):
            inbox.close()
        for client in self._clients.values():
            self._node.destroy_client(client)

    async def call(self, service: str, **fields: Any) -> str:
        client, asked_s, future = self._clients[service], time.monotonic(), None
        while not self._is_closed and time.monotonic() - asked_s < (_ANSWER_S if future else _DISCOVERY_S):
            if future is None and client.service_is_ready():
                future = client.call_async(_SERVICES[service].Request(**fields))
            self._executor.spin_once(timeout_sec=0)
            if future and future.done():
                if not future.result().success:
                    raise InputError(future.result().message, "")
                return str(future.result().message)
            await asyncio.sleep(0.01)
        if future:
            raise InputError("The recording did not answer.", "See whether it took effect before you try again.")
        raise InputError("The recording is not ready for that.", "Wait a moment, then try again.")

    def _status(self) -> dict[str, Any]:
        said = {name: self.diagnostics[name] for name in ("cue", "skeleton", "disk") if name in self.diagnostics}
        return {
            "now_s": None if self._clock_offset_s is None else round(time.monotonic() + self._clock_offset_s, 1),
            "sensors": status.sensor_states(self._segments, self.diagnostics),
            "nodes": {name: {"level": d.level, "message": d.message, **d.values} for name, d in said.items()},
            **status.progress(list(self.marks.values())),
        }

    def _listen_to(self, segments: set[str]) -> None:
        for segment in set(self._samples) - segments:
            self._samples.pop(segment)[0].close()
        for segment in segments - set(self._samples):
            topic = topics.imu_data(segment) if segment == "ball" else topics.imu_raw(segment)
            self._samples[segment] = self._node.inbox(Imu, topic, _glimpse(500), raw=True), Trace()

    def _take_samples(self, segment: str, pages: Pages) -> None:
        inbox, trace = self._samples[segment]
        if messages := inbox.take():
            stamps_ns, acc, gyr, orientation = decode_imu(messages)
            trace.add(stamps_ns / 1e9, sizes(len(messages), acc, gyr))
            self._clock_offset_s = trace.newest_s - time.monotonic()
            if segment == "ball" and orientation is not None and math.isfinite(orientation[-1].sum()):
                pages.tell("ball", orientation[-1, [1, 2, 3, 0]].round(4).tolist())

    def _tell_pose(self, pages: Pages) -> None:
        self._frames = self._frames or self._node.inbox(TFMessage, topics.TF, _glimpse(5), raw=True)
        for message in reversed(self._frames.take()):
            if pose := transforms(message, BODY_SEGMENTS):
                self._posed_s = time.monotonic()
                pages.tell("pose", pose)
                return
        if time.monotonic() - self._posed_s > _POSE_LASTS_S:  # A frozen figure would pass for a still child.
            pages.tell("pose", None)

    def _tell_figure(self, pages: Pages) -> None:
        for message in self._markers.take():
            if message != self._figure:
                self._figure = message
                pages.tell("figure", [_shape(marker) for marker in deserialize_message(message, MarkerArray).markers])

    def _take_diagnostics(self) -> bool:
        has_changed = False
        for entry in (entry for array in self._diagnostics.take() for entry in array.status):
            values = {pair.key: pair.value for pair in entry.values}
            new = status.Diagnostic(_LEVELS.get(entry.level, status.WAITING), entry.message, entry.hardware_id, values)
            has_changed |= entry.name not in self.diagnostics or self.diagnostics[entry.name].level != new.level
            self.diagnostics[entry.name] = new
        return has_changed

    def _take_marks(self) -> bool:
        events = [event for event in self._events.take() if event.origin == Event.MARK]
        for event in events:
            self.marks[mark_key(event)] = Mark(event.name, to_ns(event.header.stamp) / 1e9, text=event.text)
        return bool(events)

    def _take_metrics(self, pages: Pages) -> None:
        metrics = self._metrics.take()
        for metric in metrics:
            if (stamp_ns := to_ns(metric.header.stamp)) != self._values_ns:  # A new analysis may have fewer trials.
                self._values, self._values_ns = {}, stamp_ns
            self._values[metric.name, metric.side, metric.trial] = metric.value
            self.has_results |= metric.is_final
        if (analyzer := self.diagnostics.get("analyzer")) and analyzer.level != status.OK:
            pages.tell("measures", [])
        else:
            pages.tell("measures", status.headlines(self._protocol, self._values))


def _shape(marker: Marker) -> dict[str, Any]:
    at, size, colour = marker.pose.position, marker.scale, marker.color
    return {
        "segment": marker.header.frame_id,
        "is_cylinder": marker.type == Marker.CYLINDER,
        "centre_m": [at.x, at.y, at.z],
        "size_m": [size.x, size.y, size.z],
        "colour": [colour.r, colour.g, colour.b],
        "opacity": colour.a,
    }
