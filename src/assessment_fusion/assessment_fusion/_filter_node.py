"""The filter node: the orientation of every sensor, computed in batches."""

import math
from bisect import bisect_right
from itertools import accumulate, chain, pairwise
from typing import Any

from sensor_msgs.msg import Imu, MagneticField
from std_msgs.msg import String

from assessment_core import Sensor
from assessment_core._calibration.model import Calibration
from assessment_core._orientation import LiveFilter
from assessment_core._segments import BODY_SEGMENTS
from assessment_fusion import _batches
from assessment_fusion._batches import Oriented
from assessment_io import _settings
from assessment_io import _topics as topics
from assessment_io._cdr import ImuBatch, MagBatch, decode_imu, decode_mag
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

    def process(self, imu: ImuBatch, mag: MagBatch | None) -> Oriented:
        stamps_ns, acc, gyr, own_estimate = imu
        if self._start_ns is None:
            self._start_ns = int(stamps_ns[0])
        mag_t_s, mag_ut = (None, None) if mag is None else ((mag.stamps_ns - self._start_ns) / 1e9, mag.mag_ut)
        t_s = (stamps_ns - self._start_ns) / 1e9
        new = Sensor(t_s, acc, gyr, mag_t_s, mag_ut, calibration=self.calibration).calibrated()
        orientation = self._filter.update(t_s, new.acc_m_s2, new.gyr_rad_s, mag_t_s, new.mag_ut, own_estimate)
        if self._publisher.is_heard:
            self._publisher.publish(stamps_ns, new.acc_m_s2, new.gyr_rad_s, orientation)
        return Oriented(self.segment, stamps_ns, new.acc_m_s2, new.gyr_rad_s, orientation)

    def fields_until(self, newest_ns: int) -> list[bytes]:
        """Magnetometer samples that have overtaken their Imu samples wait for them."""
        fields = self._early_fields + (self._mag.take() if self._mag else [])
        due = bisect_right(fields, newest_ns, key=stamp_ns)
        if due < len(fields) and stamp_ns(fields[due]) > newest_ns + _LONGEST_LEAD_NS:
            due = len(fields)  # They are from before the clock restarted, and would hold up all that follow.
        self._early_fields = fields[due:][-_qos.SAMPLES.depth :]
        return fields[:due]


class Filter(GraphNode):
    # A batch costs as much as several samples do.
    period_s = 0.02

    def __init__(self) -> None:
        super().__init__(FILTER)
        self._visit = Visit.of(self)
        self._setup = self._visit.parameters()
        self._channels = [
            _Channel(self, segment, self._setup, self._visit.settings.calibration_of(segment))
            for segment in self._visit.segments
        ]
        self._settings = self.inbox(String, topics.SETTINGS, _qos.LATCHED)
        self._to_skeleton = self.create_publisher(_batches.TYPE, _batches.TOPIC, _batches.QOS)
        self._peers = Peers(self)
        self._peers.newest_ns.update({channel.imu.topic: 0 for channel in self._channels})

    def tick(self) -> None:
        for settings in self._settings.take():
            old, new = self._setup, self._visit.parameters(settings.data)
            self._setup = new
            completed = _settings.decode(settings.data)
            for channel in self._channels:
                calibration = completed.calibration_of(channel.segment)
                if (new.filter, new.use_mag, calibration) != (old.filter, old.use_mag, channel.calibration):
                    channel.calibration = calibration
                    channel.restart(new)
        self._process()
        self._peers.exchange()

    def _process(self) -> None:
        arrived = {channel: messages for channel in self._channels if (messages := channel.imu.take())}
        fields = [channel.fields_until(stamp_ns(messages[-1])) for channel, messages in arrived.items()]
        worn = []
        for channel, imu, mag in zip(arrived, _imu_batches(list(arrived.values())), _mag_batches(fields), strict=True):
            oriented = channel.process(imu, mag)
            if channel.segment in BODY_SEGMENTS:
                worn.append(oriented)
            self._peers.dealt_with(channel.imu.topic, int(imu.stamps_ns[-1]), len(imu.stamps_ns))
        for message in _batches.encode(worn) if worn else ():
            self._to_skeleton.publish(message)


def _imu_batches(by_sensor: list[list[bytes]]) -> list[ImuBatch]:
    """Decoded in one go, which costs little more than one sensor's would."""
    if not by_sensor:
        return []
    stamps_ns, *channels = decode_imu(list(chain.from_iterable(by_sensor)))
    batches = []
    for messages, rows in zip(by_sensor, _rows(by_sensor), strict=True):
        own = [None if values is None else values[rows] for values in channels]
        # NaN may stand for a channel that only other sensors have.
        is_plain = not any(values is not None and math.isnan(values[0, 0]) for values in own)
        batches.append(ImuBatch(stamps_ns[rows], *own) if is_plain else decode_imu(messages))
    return batches


def _mag_batches(by_sensor: list[list[bytes]]) -> list[MagBatch | None]:
    if not any(by_sensor):
        return [None] * len(by_sensor)
    stamps_ns, mag_ut = decode_mag(list(chain.from_iterable(by_sensor)))
    return [MagBatch(stamps_ns[rows], mag_ut[rows]) if rows.stop > rows.start else None for rows in _rows(by_sensor)]


def _rows(by_sensor: list[list[bytes]]) -> list[slice]:
    return [slice(*edges) for edges in pairwise(accumulate(map(len, by_sensor), initial=0))]


def main() -> int:
    return run(Filter)
