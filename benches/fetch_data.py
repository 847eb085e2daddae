"""Makes the folder that FASCICLE_DATA names, from public Git repositories at fixed commits. Needs git and dcm2niix.

usage: fetch_data.py DIR [SET...] [--mirror PLACE]
"""

import argparse
import hashlib
import sys
import tempfile
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from data_conversions import FetchError, call
from data_sets import SETS, DataSet
from scoring.tracts import read_trx

GITHUB = "https://github.com"
# Decimals of affines and gradients that count: the later ones vary with the build of dcm2niix.
DECIMALS = 3


def check_out(address: str, commit: str, patterns: list[str], folder: Path) -> None:
    """Only these files are downloaded, where the server can filter."""
    git = ("git", "-C", folder, "-c", "core.autocrlf=false")
    call("git", "init", folder)
    call(*git, "remote", "add", "origin", address)
    call(*git, "sparse-checkout", "set", "--no-cone", *(f"/{pattern}" for pattern in patterns))
    try:
        call(*git, "fetch", "--depth=1", "--filter=blob:none", "origin", commit)
        call(*git, "checkout", "--detach", commit)
    except FetchError as error:
        raise FetchError(f"cannot get {commit} from {address}. Name a copy of it with --mirror.\n{error}") from None


def contents(path: Path) -> list[bytes]:
    """What a file says, whatever packed it. Sidecars name their converter, so they do not count."""

    def rounded(numbers: np.ndarray) -> bytes:
        return np.rint(numbers * 10**DECIMALS).astype("<i8").tobytes()

    if path.name.endswith(".nii.gz"):
        image: Any = nib.load(path)
        return [rounded(image.affine), np.asarray(image.dataobj.get_unscaled(), "<f4").tobytes()]
    if path.suffix in (".bval", ".bvec"):
        return [rounded(np.loadtxt(path))]
    if path.suffix == ".trx":
        tracts = read_trx(path)
        groups = [name.encode() + rounded(members) for name, members in tracts.groups.items()]
        return [rounded(np.array([len(line) for line in tracts.lines])), rounded(np.vstack(tracts.lines)), *groups]
    return [] if path.suffix == ".json" else [path.read_bytes()]


def checksum(paths: list[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(paths):
        digest.update(b"".join(contents(path)))
    return digest.hexdigest()[:16]


def fetch(data_set: DataSet, place: str, folder: Path) -> str:
    """Gives the checksum of what was made. Nothing is put in place until the whole set is there."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        clone, made = Path(scratch, "clone"), Path(scratch, "made")
        check_out(f"{place}/{data_set.repository}", data_set.commit, [part.source for part in data_set.parts], clone)
        for part in data_set.parts:
            sources = list(clone.glob(part.source))
            if len(sources) != 1:
                where = f"{data_set.repository} has {len(sources)} of {part.source}"
                raise FetchError(f"{where}, where one is needed. Correct the path in benches/data_sets.py.")
            (made / part.target).parent.mkdir(parents=True, exist_ok=True)
            part.make(sources[0], made / part.target)
        files = [path for path in made.rglob("*") if path.is_file()]
        found = checksum(files)
        for path in files:
            target = folder / path.relative_to(made)
            target.parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)
        return found


def main(words: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sets", nargs="*", help=f"of {', '.join(SETS)}; all if none is named")
    parser.add_argument("--mirror", default=GITHUB, help="a folder or address that has each repository as OWNER/NAME")
    arguments = parser.parse_intermixed_args(words)
    if unknown := [name for name in arguments.sets if name not in SETS]:
        parser.error(f"there is no set {', '.join(unknown)}. Choose from {', '.join(SETS)}.")
    mirror, folder, failed = Path(arguments.mirror), arguments.folder.resolve(), []
    place = str(mirror.resolve()) if mirror.is_dir() else arguments.mirror.rstrip("/")
    folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.sets or SETS:
        data_set = SETS[name]
        print(f"{name}, from {data_set.repository}", data_set.terms, sep="\n  ", flush=True)
        if data_set.caveat:
            print(f"  {data_set.caveat}", flush=True)
        try:
            same = fetch(data_set, place, folder) == data_set.checksum
            print(f"  Done. Its values {'are' if same else 'DIFFER FROM'} those behind docs/figures.md.", flush=True)
        except FetchError as error:
            print(f"  {name}: {error}", file=sys.stderr)
            failed.append(name)
    print(f"Not fetched: {', '.join(failed)}" if failed else f"Set FASCICLE_DATA to {folder}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
