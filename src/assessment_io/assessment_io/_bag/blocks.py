"""For storage that holds messages singly: which of them the reader wants, and how they make a block."""

from collections.abc import Mapping, Sequence

import numpy as np

from assessment_io import _topics
from assessment_io._bag import schemas
from assessment_io._bag.mcap_file import Block, Channel


def is_wanted(channel: Channel) -> bool:
    is_sensor = channel.type_name in (schemas.IMU, schemas.MAGNETIC_FIELD)
    return is_sensor or channel.topic in (_topics.SETTINGS, _topics.EVENTS)


def block_of(messages: Mapping[Channel, Sequence[bytes]]) -> Block:
    flat = [message for listed in messages.values() for message in listed]
    sizes = np.fromiter(map(len, flat), np.int64, len(flat))
    return Block(b"".join(flat), list(messages), list(map(len, messages.values())), sizes.cumsum() - sizes, sizes)
