"""Phantoms with known fibres and Rician noise: single voxels, an interface, and bundles that cross and branch.

A phantom is an array of peaks, (x, y, z, fibre, 3), each as long as its fraction, on a grid of 2 mm voxels.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.streamlines.tck import TckFile
from numpy.typing import NDArray

Array = NDArray[Any]
VOXEL_MM = 2.0
AFFINE = np.diag([VOXEL_MM, VOXEL_MM, VOXEL_MM, 1.0])
DIFFUSIVITY = 1.7e-3
UNWEIGHTED = 1000.0


def unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12))


def table(directions: int = 64, shells: Sequence[float] = (1500,)) -> Array:
    """Rows of x, y, z in the world and b: one unweighted, then a spiral over the hemisphere for each shell."""
    rows = [np.zeros((1, 4))]
    for turn, b_value in enumerate(shells):
        height = (np.arange(directions) + 0.5) / directions
        angle, ring = np.arange(directions) * np.pi * (3 - 5**0.5) + turn, np.sqrt(1 - height**2)
        rows.append(np.c_[ring * np.cos(angle), ring * np.sin(angle), height, np.full(directions, b_value)])
    return np.vstack(rows)


def signal(peaks: Array, gradients: Array, radial: float = 0.0) -> Array:
    """A ball and sticks; with a radial diffusivity, cylindrical tensors in a slower ball."""
    fractions, b_values = np.linalg.norm(peaks, axis=-1), gradients[:, 3]
    along = (unit(peaks) @ gradients[:, :3].T) ** 2
    fibres = (fractions[..., None] * np.exp(-b_values * (radial + (DIFFUSIVITY - radial) * along))).sum(-2)
    ball = np.exp(-b_values * (0.9e-3 if radial else DIFFUSIVITY))
    return np.asarray(UNWEIGHTED * (fibres + (1 - fractions.sum(-1))[..., None] * ball))


def noisy(clean: Array, snr: float, seed: int = 0) -> Array:
    real, imaginary = np.random.default_rng(seed).normal(0, UNWEIGHTED / snr, (2, *clean.shape))
    return np.asarray(np.hypot(clean + real, imaginary))


def save(path: Path, values: Array, affine: Array = AFFINE) -> Path:
    """Peaks are flattened to three values a fibre."""
    flat = values.reshape(*values.shape[:3], -1) if values.ndim > 4 else values
    nib.Nifti1Image(flat.astype(np.float32), affine).to_filename(path)
    return path


def save_scan(path: Path, values: Array, gradients: Array, affine: Array = AFFINE) -> Path:
    """With bval and bvec files in FSL's convention."""
    axes = affine[:3, :3] / np.linalg.norm(affine[:3, :3], axis=0)
    vectors = gradients[:, :3] @ axes * [-np.sign(np.linalg.det(axes)), 1, 1]
    np.savetxt(path.with_suffix(".bvec"), vectors.T, "%.8f")
    np.savetxt(path.with_suffix(".bval"), gradients[None, :, 3], "%g")
    return save(path, values, affine)


def load(path: Path) -> Array:
    return np.asarray(nib.Nifti1Image.from_filename(path).dataobj)


def load_peaks(path: Path) -> Array:
    values = load(path)
    return values.reshape(*values.shape[:3], -1, 3)


def counts(peaks: Array) -> Array:
    return np.asarray((np.linalg.norm(peaks, axis=-1) > 0).sum(-1))


def angles(truth: Array, found: Array) -> Array:
    """In degrees, from each fibre of `truth` to the nearest one found; NaN where `truth` has none."""
    cosines = np.abs(unit(truth) @ unit(found).swapaxes(-1, -2)).max(-1)
    return np.where(truth.any(-1), np.degrees(np.arccos(np.minimum(cosines, 1))), np.nan)


def hausdorff(truth: Array, found: Array) -> Array:
    """Each voxel's worst angle from a fibre of either to the nearest of the other."""
    return np.asarray(np.nan_to_num(np.concatenate([angles(truth, found), angles(found, truth)], -1)).max(-1))


def voxels(fractions: Sequence[float], degrees: float, shape: tuple[int, int, int] = (10, 10, 10)) -> Array:
    """Up to three fibres at this angle from one to the next, turned at random in each voxel."""
    frames = np.linalg.qr(np.random.default_rng(1).normal(size=(*shape, 3, 3)))[0]
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    axes = np.array([[1, 0, 0], [cosine, sine, 0], [0, 0, 1]])[: len(fractions)]
    return np.asarray(np.array(fractions)[:, None] * axes @ frames)


def interface() -> Array:
    """Two bundles that meet at 60 degrees along the middle of the first axis; a third crosses part of both."""
    peaks = np.zeros((16, 16, 8, 2, 3))
    peaks[:8, :, :, 0] = [0, 0.45, 0]
    peaks[8:, :, :, 0] = 0.45 * np.array([0, 0.5, 0.75**0.5])
    peaks[:, 10:, :, 1] = [0.3, 0, 0]
    return peaks


def courses() -> dict[str, list[Array]]:
    """The middle lines of three bundles, in mm. The trunk branches, and the other two cross it and each other."""
    share = np.linspace(0, 1, 200)

    def line(x: Array, y: Array) -> Array:
        return np.column_stack([x, y, np.full_like(share, 5.0)])

    flare = 75 * np.maximum(share - 0.45, 0) ** 2
    return {
        "trunk": [line(47 + side * flare, 94 * share) for side in (-1, 1)],
        "arc": [line(94 * share, 12 + 14 * np.sin(np.pi * share))],
        "slant": [line(94 * share, 84 - 50 * share)],
    }


def crossing() -> tuple[Array, dict[str, Array]]:
    """The peaks of `courses`, and each bundle's mask."""
    shape, radius, fraction = (48, 48, 6), 5.0, 0.6
    centres = np.moveaxis(np.indices(shape), 0, -1)[:, :, 0, :2] * VOXEL_MM
    layers, masks = [], {}
    for name, lines in courses().items():
        points = np.vstack(lines)[:, :2]
        tangents = unit(np.vstack([np.gradient(line, axis=0) for line in lines]))
        distances = np.linalg.norm(centres[:, :, None] - points, axis=-1)
        inside = distances.min(-1) <= radius
        masks[name] = np.repeat(inside[..., None], shape[2], 2)
        layers.append(np.repeat((tangents[distances.argmin(-1)] * inside[..., None])[:, :, None], shape[2], 2))
    peaks = np.stack(layers, 3)
    return peaks * fraction / np.maximum(counts(peaks), 1)[..., None, None], masks


def lines(path: Path) -> list[Array]:
    return list(TckFile.load(path).streamlines)


def visited(streamlines: Sequence[Array], shape: tuple[int, ...], least: int = 3) -> Array:
    """The voxels that `least` or more streamlines pass through."""
    visits = np.zeros(shape, int)
    for line in streamlines:
        visits[tuple(np.clip(np.round(line / VOXEL_MM).astype(int), 0, np.array(shape) - 1).T)] += 1
    return visits >= least


def dice(a: Array, b: Array) -> float:
    return float(2 * (a & b).sum() / (a.sum() + b.sum()))
