"""Finds the diffusion scans of a BIDS folder, each with its gradient files."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

ENDINGS = ("_dwi.nii.gz", "_dwi.nii")


@dataclass(frozen=True)
class Scan:
    image: Path
    bval: Path | None
    bvec: Path | None

    def files(self) -> list[str]:
        """Those that are there: a broken link is one bad scan, not a reason to stop."""
        return [str(path) for path in (self.image, self.bval, self.bvec) if path and path.exists()]


def find_scans(root: Path, pattern: str) -> dict[str, Scan]:
    """By name, such as sub-01_ses-2, for the names that fit `pattern`."""
    scans: dict[str, Scan] = {}
    for image in sorted([*root.glob("sub-*/dwi/sub-*"), *root.glob("sub-*/ses-*/dwi/sub-*")]):
        name = image.name.rpartition("_dwi.")[0]
        if image.name.endswith(ENDINGS) and fnmatchcase(name, pattern) and "_part-phase" not in name:
            if name in scans:
                raise ValueError(f"{image} and {scans[name].image} are the same scan. Remove one.")
            scans[name] = Scan(image, inherited(root, image, "bval"), inherited(root, image, "bvec"))
    if not scans:
        raise ValueError(f"{root} holds no sub-*/[ses-*/]dwi/{pattern}_dwi.nii[.gz]. Check the folder.")
    return scans


def inherited(root: Path, image: Path, extension: str) -> Path | None:
    """The nearest file, going up, whose entities are all the image's own: BIDS's inheritance principle."""
    entities = set(image.name.split("_")[:-1])
    for folder in image.relative_to(root).parents:
        candidates = sorted((root / folder).glob(f"*dwi.{extension}"))
        fitting = [path for path in candidates if set(path.name.split("_")[:-1]) <= entities]
        if fitting:
            return max(fitting, key=lambda path: len(path.name))
    return None
