"""The filter node: the orientation of every sensor, computed in batches."""

from bisect import bisect_right
from typing import Any

from sensor_msgs.msg import Imu, MagneticField
from std_msgs.msg import String

from assessment_core import Sensor
from assessment_core._calibration.model import Calibration
from assessment_core._orientation import LiveFilter
from assessment_io import _settings
from assessment_io import _topics as topics
from assessment_io._cdr import decode_imu, decode_mag
from assessment_transport import _qos
from assessment_transport._node import GraphNode, run
from assessment_transport._peers import FILTER, Peers
from assessment_transport._samples import ImuPublisher, stamp_ns
from assessment_transport._visit import Visit

_LONGEST_LEAD_NS = 60 * 10**9


class _Channel:
    def __init__(self, node: GraphNode, segment: str, parameters: Any, calibration: Calibration | None) -> None:
        self.segment, self.calibration = segment, calibration
        self.imu = node.inbox(Imu, topics.imu_raw(segment), _qos.SAMPLES, raw=True)
        self._mag = None
        if parameters.use_mag:
            self._mag = node.inbox(MagneticField, topics.imu_mag(segment), _qos.SAMPLES, raw=True)
        self._publisher = ImuPublisher(node, segment, filtered=True)
        self._start_ns: int | None = None
        self._early_fields: list[bytes] = []
        self.restart(parameters)

    def restart(self, parameters: Any) -> None:
        self._filter = LiveFilter(parameters.filter, use_mag=parameters.use_mag)

    def process(self, peers: Peers) -> None:
        if not (messages := self.imu.take()):
            return
        stamps_ns, acc, gyr, own_estimate = decode_imu(messages)
        if self._start_ns is None:
            self._start_ns = int(stamps_ns[0])
        mag_t_s = mag_ut = None
        if fields := self._fields_until(int(stamps_ns[-1])):
            mag_stamps_ns, mag_ut = decode_mag(fields)
            mag_t_s = (mag_stamps_ns - self._start_ns) / 1e9
        t_s = (stamps_ns - self._start_ns) / 1e9
        new = Sensor(t_s, acc, gyr, mag_t_s, mag_ut, calibration=self.calibration).calibrated()
        orientation = self._filter.update(t_s, new.acc_m_s2, new.gyr_rad_s, mag_t_s, new.mag_ut, own_estimate)
        self._publisher.publish(stamps_ns, new.acc_m_s2, new.gyr_rad_s, orientation)
        peers.dealt_with(self.imu.topic, int(stamps_ns[-1]), len(messages))

    def _fields_until(self, newest_ns: int) -> list[bytes]:
        """Magnetometer samples that have overtaken their Imu samples wait for them."""
        fields = self._early_fields + (self._mag.take() if self._mag else [])
        due = bisect_right(fields, newest_ns, key=stamp_ns)
        if due < len(fields) and stamp_ns(fields[due]) > newest_ns + _LONGEST_LEAD_NS:
            due = len(fields)  # They are from before the clock restarted, and would hold up all that follow.
        self._early_fields = fields[due:][-_qos.SAMPLES.depth :]
        return fields[:due]


class Filter(GraphNode):
    period_s = 0.01

    def __init__(self) -> None:
        super().__init__(FILTER)
        self._visit = Visit.of(self)
        self._parameters = self._visit.parameters()
        self._channels = [
            _Channel(self, segment, self._parameters, self._visit.settings.calibration_of(segment))
            for segment in self._visit.segments
        ]
        self._settings = self.inbox(String, topics.SETTINGS, _qos.LATCHED)
        self._peers = Peers(self)
        self._peers.newest_ns.update({channel.imu.topic: 0 for channel in self._channels})

    def tick(self) -> None:
        for settings in self._settings.take():
            old, new = self._parameters, self._visit.parameters(settings.data)
            self._parameters = new
            completed = _settings.decode(settings.data)
            for channel in self._channels:
                calibration = completed.calibration_of(channel.segment)
                if (new.filter, new.use_mag, calibration) != (old.filter, old.use_mag, channel.calibration):
                    channel.calibration = calibration
                    channel.restart(new)
        for channel in self._channels:
            channel.process(self._peers)
        self._peers.exchange()


def main() -> int:
    return run(Filter)
