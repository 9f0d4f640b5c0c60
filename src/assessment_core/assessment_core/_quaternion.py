"""Hamilton quaternions as arrays of w, x, y, z. Unlike scipy's rotations, these let NaN rows pass through."""

import numpy as np

from assessment_core._recording import Floats

IDENTITY = np.array([1.0, 0.0, 0.0, 0.0])
X, Y, Z = range(3)


def _parts(values: Floats) -> Floats:
    """The last axis first. On short arrays, np.moveaxis costs as much as the arithmetic."""
    return np.transpose(values, (-1, *range(np.ndim(values) - 1)))


def multiply(*factors: Floats) -> Floats:
    product = factors[0]
    for factor in factors[1:]:
        if factor.ndim == 1 and product.ndim == 2:  # one constant factor is a single matrix product
            w, x, y, z = factor
            product = product @ np.array([[w, x, y, z], [-x, w, -z, y], [-y, z, w, -x], [-z, -y, x, w]])
            continue
        (a, b, c, d), (w, x, y, z) = _parts(product), _parts(factor)
        product = np.stack(
            [
                a * w - b * x - c * y - d * z,
                a * x + b * w + c * z - d * y,
                a * y - b * z + c * w + d * x,
                a * z + b * y - c * x + d * w,
            ],
            axis=-1,
        )
    return product


def inverse(q: Floats) -> Floats:
    return q * np.array([1.0, -1.0, -1.0, -1.0])


def normalized(q: Floats) -> Floats:
    length = np.sqrt(np.einsum("...i,...i->...", q, q))[..., None]
    return q / np.where(length > 0, length, np.nan)


def about(axis: int, angle_rad: Floats | float) -> Floats:
    """The rotation about the X, Y or Z axis."""
    half = np.asarray(angle_rad) / 2
    q = np.zeros((*half.shape, 4))
    q[..., 0], q[..., 1 + axis] = np.cos(half), np.sin(half)
    return q


def rotate(q: Floats, vectors: Floats) -> Floats:
    (w, x, y, z), (a, b, c) = _parts(q), _parts(vectors)
    d, e, f = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return np.stack([a + w * d + y * f - z * e, b + w * e + z * d - x * f, c + w * f + x * e - y * d], axis=-1)


def matrix(q: Floats) -> Floats:
    w, x, y, z = _parts(q)
    rows = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
    ]
    return np.stack([cell for row in rows for cell in row], axis=-1).reshape(*q.shape[:-1], 3, 3)


def rotation_vector(q: Floats) -> Floats:
    """Axis times angle in radians, the short way round."""
    sine = np.linalg.norm(q[..., 1:], axis=-1, keepdims=True)
    angle = 2 * np.arctan2(sine, np.abs(q[..., :1]))
    vector: Floats = q[..., 1:] * np.copysign(angle / np.maximum(sine, 1e-12), q[..., :1])
    return vector


def from_rotation_vector(vector: Floats) -> Floats:
    angle = np.linalg.norm(vector, axis=-1, keepdims=True)
    return np.concatenate([np.cos(angle / 2), vector * np.sinc(angle / (2 * np.pi)) / 2], axis=-1)


def heading(q: Floats) -> Floats:
    """The part of a rotation that is about the vertical, in radians."""
    angle: Floats = wrapped(2 * np.arctan2(q[..., 3], q[..., 0]))
    return angle


def wrapped(angle_rad: Floats) -> Floats:
    return (angle_rad + np.pi) % (2 * np.pi) - np.pi


def mean(q: Floats) -> Floats:
    """The mean of the rows that are not NaN, whatever their signs."""
    known = q[np.isfinite(q[:, 0])]
    if not len(known):
        return np.full(4, np.nan)
    centre: Floats = np.linalg.eigh(known.T @ known)[1][:, -1]
    return centre if centre[0] >= 0 else -centre


def continuous(q: Floats) -> Floats:
    """The same rotations with no change of sign between rows, ready to be interpolated."""
    flips = np.cumsum(np.einsum("ij,ij->i", q[1:], q[:-1]) < 0) % 2
    return q * np.concatenate([[1.0], 1.0 - 2 * flips])[:, None]
