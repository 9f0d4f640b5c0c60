"""A child stands, walks 10 m, turns, walks back and stops, with a sensor on the lower back."""

from pydantic import Field

from assessment_sim._scene import Scene
from assessment_sim._walking.lengths import CorridorOptions, walk_lengths


class LevelWalkOptions(CorridorOptions):
    duration_s: float = Field(32, ge=1, description="Length of the whole recording.")
    segments: tuple[str, ...] = Field(("pelvis",), min_length=1, description="With a sensor.")
    lengths: int = Field(2, ge=0, description="How often the distance is walked, if the recording lasts that long.")


SCENE = Scene("level_walk", LevelWalkOptions, walk_lengths)
