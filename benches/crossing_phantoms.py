"""Accuracy of the sticks fit, of smoothing and of multi-fibre tracking, on phantoms at several noise levels."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import fibre_phantoms as phantoms
import numpy as np
from common import fascicle
from fibre_phantoms import Array

Command = Callable[..., Any]
NOISE_LEVELS = (10, 15, 25, 40)


def fitted(run: Command, folder: Path, scan: Array, gradients: Array, *flags: object) -> Path:
    dwi = phantoms.save_scan(folder / "dwi.nii", scan, gradients)
    run("fit", dwi, "--model", "sticks", "--peaks", folder / "peaks.nii", *flags)
    return folder / "peaks.nii"


def acquired(run: Command, folder: Path, truth: Array, snr: float, radial: float = 0.0) -> Path:
    gradients = phantoms.table()
    return fitted(run, folder, phantoms.noisy(phantoms.signal(truth, gradients, radial), snr), gradients)


def fit_accuracy(
    run: Command, folder: Path, fractions: Sequence[float], degrees: float, radial: float = 0.0
) -> tuple[float, float]:
    """The median error in degrees, and the share of voxels with the right number of fibres, at SNR 25."""
    truth = phantoms.voxels(fractions, degrees)
    found = phantoms.load_peaks(acquired(run, folder, truth, 25, radial))
    return float(np.median(phantoms.angles(truth, found))), float((phantoms.counts(found) == len(fractions)).mean())


def smoothing_errors(run: Command, folder: Path, snr: float) -> dict[str, tuple[float, float]]:
    """Mean Hausdorff angles: more than two voxels from any border, and next to the interface."""
    truth = phantoms.interface()
    files = {"fit": acquired(run, folder, truth, snr), "linear": folder / "l.nii", "bilateral": folder / "b.nii"}
    run("smooth", files["fit"], "-o", files["linear"], "--method", "linear")
    run("smooth", files["fit"], "-o", files["bilateral"])
    within = np.ix_([*range(6), *range(10, 16)], [*range(8), *range(12, 16)])
    errors = {name: phantoms.hausdorff(truth, phantoms.load_peaks(path)) for name, path in files.items()}
    return {name: (float(error[within].mean()), float(error[7:9].mean())) for name, error in errors.items()}


def tracking_dice(run: Command, folder: Path, snr: float) -> dict[str, float]:
    """The mean Dice of the three bundles, each tracked from its first 10 mm."""
    truth, masks = phantoms.crossing()
    peaks = [acquired(run, folder, truth, snr), "--kind", "peaks"]
    ways: dict[str, Sequence[object]] = {
        "kernel": peaks,
        "nearest": [*peaks, "--interpolation", "nearest"],
        "tensor": [folder / "dwi.nii"],
    }
    scores: dict[str, list[float]] = {way: [] for way in ways}
    for name, mask in masks.items():
        seeds = phantoms.save(folder / "seeds.nii", mask & (np.indices(mask.shape)[int(name == "trunk")] < 5))
        for way, source in ways.items():
            run("track", *source, "--seeds", seeds, "--seed-count", 500, "--min-length", 5, "-o", folder / "t.tck")
            scores[way].append(phantoms.dice(phantoms.visited(phantoms.lines(folder / "t.tck"), mask.shape), mask))
    return {way: float(np.mean(each)) for way, each in scores.items()}


def main(folder: Path) -> None:
    cases = [([0.6], 0), ([0.3, 0.3], 60), ([0.4, 0.2], 60), ([0.3, 0.3], 45), ([0.3, 0.3], 90), ([0.25] * 3, 90)]
    for radial, model in ((0.0, "sticks"), (0.3e-3, "tensors")):
        for fractions, degrees in cases:
            error, right = fit_accuracy(fascicle, folder, fractions, degrees, radial)
            print(f"{model} {fractions} at {degrees} degrees: median error {error:.1f}, right count {right:.1%}")
    for snr in NOISE_LEVELS:
        errors = smoothing_errors(fascicle, folder, snr).items()
        print(f"SNR {snr}, degrees within / at the interface:", *(f"{n} {a:.1f} / {b:.1f};" for n, (a, b) in errors))
    for snr in NOISE_LEVELS:
        print(f"SNR {snr}, Dice:", *(f"{way} {dice:.3f}" for way, dice in tracking_dice(fascicle, folder, snr).items()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
