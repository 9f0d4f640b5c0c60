"""The proportions of a child, and the chain of segments from the pelvis."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from assessment_core import _quaternion as quaternion
from assessment_core._pose import Pose
from assessment_core._recording import Floats
from assessment_core._segments import BODY_SEGMENTS, PARENT, SIDES

# Round figures for drawing; no measure depends on them. Young children have large heads and short legs.
_AGES_YEARS = (0.0, 1.0, 2.0, 4.0, 8.0, 12.0, 16.0, 18.0)
_HEIGHTS_M = (0.50, 0.75, 0.87, 1.02, 1.28, 1.50, 1.68, 1.70)
_HIP_SHARE = (0.36, 0.39, 0.42, 0.46, 0.50, 0.52, 0.53, 0.53)
_HEAD_SHARE = (0.28, 0.26, 0.24, 0.22, 0.20, 0.19, 0.18, 0.18)
_USUAL_AGE_YEARS = 8.0


@dataclass(frozen=True, eq=False)
class Body:
    """Each segment's joint in its parent's frame, its far end in its own frame, and its thickness."""

    joints_m: Mapping[str, Floats]
    ends_m: Mapping[str, Floats]
    radii_m: Mapping[str, float]

    @classmethod
    def of(cls, height_m: float | None, age_years: float | None) -> "Body":
        if age_years is None:
            age_years = _USUAL_AGE_YEARS if height_m is None else float(np.interp(height_m, _HEIGHTS_M, _AGES_YEARS))
        if height_m is None:
            height_m = float(np.interp(age_years, _AGES_YEARS, _HEIGHTS_M))
        hip, head = (float(np.interp(age_years, _AGES_YEARS, shares)) for shares in (_HIP_SHARE, _HEAD_SHARE))
        trunk = 1 - hip - head
        ends = {"pelvis": (0, 0, 0.3 * trunk), "chest": (0, 0, 0.7 * trunk), "head": (0, 0, head)}
        radii = {"pelvis": 0.072, "chest": 0.075, "head": 0.38 * head}
        joints: dict[str, tuple[float, float, float]] = {}
        for side, left in zip(SIDES, (1, -1), strict=True):
            joints[f"{side}_upper_arm"] = (0, 0.105 * left, 0.65 * trunk)
            joints[f"{side}_thigh"] = (0, 0.05 * left, 0)
            for limb, end, radius in (
                ("upper_arm", (0, 0, -0.35 * hip), 0.025),
                ("forearm", (0, 0, -0.29 * hip), 0.021),
                ("thigh", (0, 0, -0.46 * hip), 0.04),
                ("shank", (0, 0, -0.46 * hip), 0.029),
                ("foot", (0.11, 0, 0.02 - 0.08 * hip), 0.02),
            ):
                ends[f"{side}_{limb}"], radii[f"{side}_{limb}"] = end, radius  # type: ignore[assignment]
        return cls(
            joints_m={name: height_m * np.array(joints.get(name, ends[parent])) for name, parent in PARENT.items()},
            ends_m={name: height_m * np.array(end) for name, end in ends.items()},
            radii_m={name: height_m * radius for name, radius in radii.items()},
        )

    def pose(self, t_s: Floats, measured: Mapping[str, Floats]) -> Pose:
        """Chain the segments. One without a sensor follows its parent, and the pelvis the heading of the first."""
        first = next(iter(measured.values()))
        orientations = {"pelvis": measured.get("pelvis", quaternion.about(quaternion.Z, quaternion.heading(first)))}
        origins = {"pelvis": np.zeros((len(t_s), 3))}
        for name, parent in PARENT.items():
            orientations[name] = measured.get(name, orientations[parent])
            origins[name] = origins[parent] + quaternion.rotate(orientations[parent], self.joints_m[name])
        ends = {
            name: origins[name] + quaternion.rotate(orientations[name], self.ends_m[name]) for name in BODY_SEGMENTS
        }
        soles_m = [ends[f"{side}_foot"][:, 2] - self.radii_m[f"{side}_foot"] for side in SIDES]
        heels_m = [
            origins[f"{side}_foot"][:, 2] + self.ends_m[f"{side}_foot"][2] - self.radii_m[f"{side}_foot"]
            for side in SIDES
        ]
        standing_m = -sum(self.ends_m[f"left_{limb}"][2] for limb in ("thigh", "shank", "foot"))
        lift_m = np.outer(np.nan_to_num(-np.fmin.reduce([*soles_m, *heels_m]), nan=standing_m), [0.0, 0.0, 1.0])
        return Pose(
            t_s=t_s,
            orientations=orientations,
            origins_m={name: origin + lift_m for name, origin in origins.items()},
            ends_m={name: end + lift_m for name, end in ends.items()},
            radii_m=self.radii_m,
            measured=frozenset(measured),
        )
