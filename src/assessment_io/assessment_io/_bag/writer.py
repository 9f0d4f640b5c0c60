"""Writes a rosbag2 bag. Every flush leaves a whole chunk in the file, so a killed recorder loses only its buffer."""

import os
import struct
import time
import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import zstandard

from assessment_core import InputError
from assessment_io._bag import metadata, records
from assessment_io._bag.records import MESSAGE_FIELDS_BYTES, MESSAGE_HEAD, number_map, record, sized, strings
from assessment_io._bag.schemas import TYPE_HASHES, definition
from assessment_io._cdr import Bytes, Ints, windows
from assessment_io._output import FILE_MODE, atomic_file, make_folder, unwritable

FILE_NAME = "bag_0.mcap"
CHUNK_BYTES = 4 << 20
_SYNC_PERIOD_S = 5.0


class BagWriter:
    """Not thread-safe. A write that fails, as on a full disk, raises OSError and leaves the file readable;
    the messages stay buffered for the next flush."""

    def __init__(self, folder: str | Path, *, compression_level: int = 1) -> None:
        self.folder = Path(folder)
        make_folder(self.folder)
        try:
            if any(self.folder.glob("*.mcap")) or (self.folder / metadata.FILE_NAME).exists():
                raise FileExistsError
            self._descriptor = os.open(self.folder / FILE_NAME, os.O_WRONLY | os.O_CREAT | os.O_EXCL, FILE_MODE)
        except FileExistsError:
            raise InputError(f"{self.folder} already holds a bag.", "Choose another folder.") from None
        except OSError as error:
            raise unwritable(self.folder, error) from None
        self._compressor = zstandard.ZstdCompressor(level=compression_level, write_checksum=True)
        self._topics: dict[str, metadata.Topic] = {}
        self._schemas: dict[str, bytes] = {}
        self._channels: list[bytes] = []
        self._chunk_indexes: list[bytes] = []
        self._spans_ns: list[tuple[int, int]] = []
        self._buffer = bytearray()
        # Per topic, the log time and offset of each buffered message, alternating.
        self._entries: dict[str, list[int]] = {}
        self._size = 0
        self._synced_s = time.monotonic()
        self._closed = False
        self._append(records.MAGIC + record(records.HEADER, strings("ros2", "assessment_io")))

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add_topic(self, name: str, type_name: str, latched: bool = False) -> None:
        """Declare a topic of a type such as `sensor_msgs/msg/Imu`. Declaring it again changes nothing."""
        if name in self._topics:
            return
        topic = metadata.Topic(len(self._topics) + 1, name, type_name, latched)
        schema_id = struct.pack("<H", list(TYPE_HASHES).index(type_name) + 1)
        schema = record(records.SCHEMA, schema_id, strings(type_name, "ros2msg", definition(type_name)))
        qos = metadata.as_yaml(topic.qos_profiles)
        notes = strings("offered_qos_profiles", qos, "topic_type_hash", TYPE_HASHES[type_name])
        channel = record(
            records.CHANNEL, struct.pack("<H", topic.channel), schema_id, strings(name, "cdr"), sized(notes)
        )
        self._append(channel if type_name in self._schemas else schema + channel)
        self._schemas[type_name] = schema
        self._channels.append(channel)
        self._topics[name] = topic
        self._entries[name] = []

    def write(self, topic: str, log_ns: int, data: bytes) -> None:
        buffer = self._buffer
        offset, channel = len(buffer), self._topics[topic].channel
        buffer += MESSAGE_HEAD.pack(records.MESSAGE, MESSAGE_FIELDS_BYTES + len(data), channel, 0, log_ns, log_ns)
        buffer += data
        self._entries[topic] += (log_ns, offset)
        # Only on crossing a multiple, so that a full disk is not tried again for every message.
        if len(buffer) // CHUNK_BYTES > offset // CHUNK_BYTES:
            self.flush()

    def write_chunk(self, batches: Mapping[str, tuple[Ints, Bytes]]) -> None:
        """Write, in order of time, the log times and rows of encoded messages of several topics."""
        self.flush()
        batches = {topic: batch for topic, batch in batches.items() if len(batch[0])}
        if not batches:
            return
        counts = [len(log_ns) for log_ns, _ in batches.values()]
        sizes = np.repeat([MESSAGE_HEAD.size + rows.shape[1] for _, rows in batches.values()], counts)
        order = np.argsort(np.concatenate([log_ns for log_ns, _ in batches.values()]), kind="stable")
        offsets = np.empty_like(sizes)
        offsets[order] = sizes[order].cumsum() - sizes[order]
        content = np.empty(sizes.sum(), np.uint8)
        entries = {}
        for (topic, (log_ns, rows)), starts in zip(
            batches.items(), np.split(offsets, np.cumsum(counts)[:-1]), strict=True
        ):
            size = rows.shape[1]
            heads = np.zeros(len(rows), records.MESSAGE_HEADS)
            heads["opcode"], heads["size"] = records.MESSAGE, MESSAGE_FIELDS_BYTES + size
            heads["channel"], heads["log"], heads["publish"] = self._topics[topic].channel, log_ns, log_ns
            windows(content, MESSAGE_HEAD.size)[starts] = heads.view(f"V{MESSAGE_HEAD.size}")
            windows(content, size)[starts + MESSAGE_HEAD.size] = rows.view(f"V{size}").ravel()
            entries[topic] = np.column_stack((log_ns, starts))
        self._append_chunk(content.tobytes(), entries)

    def flush(self) -> None:
        """Make everything written so far readable, by other processes and after a kill."""
        if not self._buffer:
            return
        entries = {topic: np.array(flat, np.int64).reshape(-1, 2) for topic, flat in self._entries.items() if flat}
        self._append_chunk(bytes(self._buffer), entries)
        self._buffer.clear()
        for flat in self._entries.values():
            flat.clear()
        if time.monotonic() - self._synced_s > _SYNC_PERIOD_S:  # Bounds what a power cut can take.
            os.fsync(self._descriptor)
            self._synced_s = time.monotonic()

    def close(self) -> None:
        """Add the index and metadata.yaml. Closing again changes nothing."""
        if self._closed:
            return
        self._closed = True
        try:
            self.flush()
            first_ns = min((first for first, _ in self._spans_ns), default=0)
            last_ns = max((last for _, last in self._spans_ns), default=0)
            description = metadata.describe(FILE_NAME, self._topics.values(), first_ns, last_ns)
            self._append(self._ending(metadata.as_yaml(description), first_ns, last_ns))
            os.fsync(self._descriptor)
        finally:
            os.close(self._descriptor)
            self._descriptor = -1
        with atomic_file(self.folder / metadata.FILE_NAME) as file:
            file.write(metadata.as_yaml({"rosbag2_bagfile_information": description}).encode())

    def _append(self, data: bytes) -> None:
        written = 0
        try:
            while written < len(data):
                written += os.pwrite(self._descriptor, data[written:], self._size + written)
        except OSError:
            os.ftruncate(self._descriptor, self._size)
            raise
        self._size += written

    def _append_chunk(self, content: bytes, entries: Mapping[str, Ints]) -> None:
        log_ns = np.concatenate([pairs[:, 0] for pairs in entries.values()])
        span_ns = int(log_ns.min()), int(log_ns.max())
        packed = self._compressor.compress(content)
        # A CRC of 0 means none: the zstd frame has its own checksum, which is far cheaper to verify.
        head = records.CHUNK_HEAD.pack(*span_ns, len(content), 0)
        chunk = record(records.CHUNK, head, strings("zstd"), struct.pack("<Q", len(packed)), packed)
        start = self._size
        indexes, index_offsets = bytearray(), {}
        for topic, pairs in entries.items():
            channel = self._topics[topic].channel
            index_offsets[channel] = start + len(chunk) + len(indexes)
            indexes += record(records.MESSAGE_INDEX, struct.pack("<H", channel), sized(pairs.astype("<i8").tobytes()))
        self._append(chunk + indexes)
        for topic, pairs in entries.items():
            self._topics[topic].message_count += len(pairs)
        self._spans_ns.append(span_ns)
        self._chunk_indexes.append(
            record(
                records.CHUNK_INDEX,
                struct.pack("<4Q", *span_ns, start, len(chunk)),
                number_map(index_offsets),
                struct.pack("<Q", len(indexes)),
                strings("zstd"),
                struct.pack("<2Q", len(packed), len(content)),
            )
        )

    def _ending(self, description: str, first_ns: int, last_ns: int) -> bytes:
        note = record(records.METADATA, strings("rosbag2"), sized(strings("serialized_metadata", description)))
        data_end = note + record(records.DATA_END, bytes(4))
        counts = {topic.channel: topic.message_count for topic in self._topics.values()}
        totals = (sum(counts.values()), len(self._schemas), len(counts), 0, 1, len(self._chunk_indexes))
        groups = {
            records.SCHEMA: b"".join(self._schemas.values()),
            records.CHANNEL: b"".join(self._channels),
            records.STATISTICS: record(
                records.STATISTICS, struct.pack("<QH4I2Q", *totals, first_ns, last_ns), number_map(counts)
            ),
            records.CHUNK_INDEX: b"".join(self._chunk_indexes),
            records.METADATA_INDEX: record(
                records.METADATA_INDEX, struct.pack("<2Q", self._size, len(note)), strings("rosbag2")
            ),
        }
        start = self._size + len(data_end)
        summary, offsets = b"", b""
        for opcode, group in groups.items():
            if group:
                offsets += record(records.SUMMARY_OFFSET, struct.pack("<B2Q", opcode, start + len(summary), len(group)))
                summary += group
        checked = summary + offsets + struct.pack("<B3Q", records.FOOTER, 20, start, start + len(summary))
        return data_end + checked + struct.pack("<I", zlib.crc32(checked)) + records.MAGIC
