"""`fit` and `track` on philips32 beside MRtrix3, by time and by length of streamline a second.

With `tensor`: against dwi2tensor and Tensor_Det, then threads, AVX2 and ten times the seeds.
With `sticks`: against dwi2fod with sh2peaks, and SD_Stream.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from common import FASCICLE, Cost, data, timed
from fibre_phantoms import lines, load, save
from nibabel import Nifti1Image

SEEDS = 200_000
LIMITS = ("-select", 0, "-step", 1, "-angle", 45, "-minlength", 30, "-maxlength", 250, "-quiet")


def metres(path: Path) -> float:
    """Both programs take steps of 1 mm."""
    return sum(len(line) - 1 for line in lines(path)) / 1000


def compare(what: str, ours: Cost, theirs: Cost, work: float = 1.0) -> None:
    """`work` is how much we made for each unit that they did."""
    print(
        f"{what}: {ours.seconds:.2f} s ({ours.cpu_seconds:.2f} CPU, {ours.megabytes:.0f} MB) against"
        f" {theirs.seconds:.2f} s ({theirs.cpu_seconds:.2f} CPU): {work * theirs.seconds / ours.seconds:.1f} times,"
        f" {work * theirs.cpu_seconds / ours.cpu_seconds:.1f} by CPU"
    )


def main(model: str, folder: Path) -> None:
    dwi, bvec, bval = (data() / f"philips32/dwi.{ending}" for ending in ("nii.gz", "bvec", "bval"))
    fa, mask, ours, theirs = (folder / name for name in ("fa.nii.gz", "mask.nii.gz", "ours.tck", "theirs.tck"))
    fit = timed(FASCICLE, "fit", dwi, "--model", model, "-o", folder, repeats=3)
    white = save(folder / "white.nii", np.asarray(load(fa) > 0.25), Nifti1Image.from_filename(fa).affine)
    table, seeding = ("-fslgrad", bvec, bval, "-quiet"), ("-seed_image", white, "-mask", mask, *LIMITS)
    track = (FASCICLE, "track", dwi, "--model", model, "-o", ours)
    source: tuple[object, ...]
    if model == "tensor":
        peer_fit = timed("dwi2tensor", dwi, folder / "dt.nii", "-mask", mask, *table)
        source = ("-algorithm", "Tensor_Det", dwi, "-fslgrad", bvec, bval, "-cutoff", 0.15, "-seeds", SEEDS)
    else:
        response, fod = folder / "response.txt", folder / "fod.nii"
        timed("dwi2response", "fa", dwi, response, "-mask", mask, "-scratch", folder, *table)
        first = timed("dwi2fod", "csd", dwi, response, fod, "-mask", mask, *table)
        then = timed("sh2peaks", fod, folder / "their_peaks.nii", "-mask", mask, "-quiet")
        peer_fit = Cost(first.seconds + then.seconds, first.cpu_seconds + then.cpu_seconds, first.megabytes)
        source = ("-algorithm", "SD_Stream", fod, "-fslgrad", bvec, bval, "-seeds", SEEDS // 2)
    compare("fit", fit, peer_fit)
    peer, whole = timed("tckgen", *source, theirs, *seeding), timed(*track, repeats=3)
    compare("track from the scan, by length", whole, peer, metres(ours) / metres(theirs))
    compare("AVX2 alone against the widest", timed("env", "FASCICLE_SIMD=avx2", *track, repeats=3), whole)
    many = (*track, "--seed-count", 10 * SEEDS)
    large = timed(*many, "--threads", 2)
    print(f"ten times the seeds: {large.seconds / whole.seconds:.1f} times the time, {large.megabytes:.0f} MB")
    print(f"  for a file of {ours.stat().st_size / 2**20:.0f} MB")
    # Hardly a streamline is kept, so that nearly all of the time is the tracking's own.
    computing = (*many, "--min-length", 249, "--threads")
    compare("two threads against one", timed(*computing, 2), timed(*computing, 1))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(sys.argv[1] if len(sys.argv) > 1 else "tensor", Path(temporary))
