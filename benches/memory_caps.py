"""Every command under rising limits on memory, on a real scan, until it finishes. No limit may end the host.

usage: memory_caps.py [--keep DIR] [--rise FACTOR] [CASE...]
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from common import FASCICLE, ROOT, data, fascicle

LEAST_MEGABYTES = 200
OUT_OF_MEMORY = 6
TEMPLATES = Path("/usr/share/mricron/templates")


def cases(work: Path) -> dict[str, dict[str, object]]:
    """The options of each case, whose first word is its command."""
    scan, atlas, t1 = data() / "philips32/dwi.nii.gz", data() / "hcp1065/hcp1065.trx", data() / "xa30/t1.nii.gz"
    names = ("tracts.trx", "named.trx", "mni.tfm", "fa.nii", "peaks.nii", "profiles.csv")
    tracts, named, mni, fa, peaks, profiles = (work / name for name in names)
    if not profiles.exists():
        for archive in (data() / "xa30/dicom").iterdir():
            shutil.unpack_archive(archive, work / "study")
        fascicle("fit", scan, "--model", "sticks", "--fa", fa, "--peaks", peaks)
        fascicle("run", scan, "--template", atlas, "--only", "CST", "--seed-count", 1, "--keep-fit", work / "fit")
        fascicle("track", scan, "--seed-count", 100_000, "-o", tracts)
        fascicle("bundle", tracts, "--template", atlas, "--transform", mni, "-o", named)
        fascicle("measure", named, "--map", f"fa={fa}", "--profiles", profiles)
    regions: dict[str, object] = {"input": tracts, "labels": TEMPLATES / "aal.nii.gz", "transform": mni}
    return {
        "demo": {"output": "out"},
        "run": {"input": scan, "template": atlas, "output": "out"},
        "run maps": {"input": scan, "template": atlas, "correct": "off", "bundle_maps": "maps"},
        "retrack": {"input": work / "fit", "output": "out"},
        "bundle": {"input": tracts, "template": atlas, "output": "out.vtp"},
        "fit": {"input": scan, "output": "out"},
        "fit sticks": {"input": scan, "model": "sticks", "output": "out"},
        "fit csd": {"input": scan, "model": "csd", "output": "out"},
        "correct": {"input": data() / "xa30/dwi_ap.nii.gz", "anatomy": t1, "denoise": True, "output": "out"},
        "correct pair": {"input": work / "study", "output": "out"},
        "export": {"input": named, "anatomy": work / "study", "as": "seg", "only": "major", "output": "out"},
        "track": {"input": scan, "point_tensors": True, "output": "out.trk"},
        "track peaks": {"input": peaks},
        "smooth": {"input": peaks},
        "resample": {"input": peaks, "voxel_size": 1.2, "output": "out.nii.gz"},
        "fuse": {"input": [peaks, peaks]},
        "regions": {"input": peaks},
        "template": {"input": [named, atlas]},
        "register": {"input": t1, "fixed": TEMPLATES / "ch2.nii.gz", "moved": "out.nii.gz", "output": "out.tfm"},
        "register tracts": {"input": tracts, "fixed": atlas, "moved": "out.trx"},
        "transform": {"input": named, "transform": mni, "output": "out.vtk"},
        "transform image": {"input": t1, "transform": mni, "output": "out.nrrd"},
        "connect": regions | {"output": "out"},
        "cluster": {"input": tracts},
        "query": regions,
        "select": {"input": named, "min_length": 40, "output": "out.tck"},
        "map": {"input": named, "quantity": "density", "voxel_size": 0.4},
        "series": {"input": tracts},
        "morph": {"input": tracts, "target": atlas},
        "measure": {"input": named, "map": [fa, t1], "profiles": "out.csv"},
        "stats": {"input": [f"s{n}={profiles}" for n in range(300)], "test": "repeatability", "template": atlas},
        "phantom": {"voxel_size": 1.5, "output": "out"},
        "convert": {"input": named, "output": "out.vtp"},
        "convert scan": {"input": scan, "output": "out.nrrd"},
        "info": {"input": scan},
        "atlas": {"action": "install", "from": atlas},
    }


def sweep(case: str, options: dict[str, object], rise: float, work: Path) -> bool:
    host = [
        sys.executable,
        str(ROOT / "tests/commands/capped_host.py"),
        str(Path(FASCICLE).with_name("libfascicle.so")),
    ]
    megabytes, refusals = LEAST_MEGABYTES, 0
    while True:
        words = [*host, "RLIMIT_AS", str(megabytes), case.split()[0], json.dumps(options, default=str)]
        with tempfile.TemporaryDirectory(dir=work) as folder:
            environment = {"XDG_DATA_HOME": folder, "RUST_BACKTRACE": "1"}
            done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True, check=False)
        outcome = None if done.returncode else json.loads(done.stdout)
        if not outcome or outcome["afterwards"]["status"] or outcome["status"] not in (0, OUT_OF_MEMORY):
            print(f"{case}: FAILS at {megabytes} MB: {outcome or done.stderr}", flush=True)
            return False
        if not outcome["status"]:
            print(f"{case}: {refusals} refusals, then finishes at {megabytes} MB", flush=True)
            return True
        megabytes, refusals = round(rise * megabytes), refusals + 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--rise", type=float, default=1.15)
    parser.add_argument("cases", nargs="*")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        work = (args.keep or Path(scratch)).resolve()
        work.mkdir(exist_ok=True)
        known = cases(work)
        survived = [sweep(case, known[case], args.rise, work) for case in args.cases or known]
    sys.exit(not all(survived))


if __name__ == "__main__":
    main()
