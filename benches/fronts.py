"""What each front adds to the library's time on the whole path, and whether all give the same labels.

Needs a release build from CMake in build/ (or FASCICLE_BUILD), and a C++ compiler.
The library's time is that of one call on files, measured inside the process. The Slicer row is the module's process
on the files that Slicer would pass; what Slicer itself spends writing and loading them is not in it.
"""

import os
import subprocess
import tempfile
import zipfile
from pathlib import Path

from common import FASCICLE, ROOT, data, fascicle, timed

BUILD = Path(os.environ.get("FASCICLE_BUILD", ROOT / "build")).resolve()
REPEATS = int(os.environ.get("REPEATS", "5"))


def groups(path: Path) -> dict[str, bytes]:
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist() if name.startswith("groups/")}


def least(*command: object) -> float:
    """The least of the seconds that a program prints."""
    words = [str(word) for word in command]
    return min(float(subprocess.run(words, capture_output=True, check=True).stdout) for _ in range(REPEATS))


def main(work: Path) -> None:
    dwi, template, caller = work / "dwi.nrrd", data() / "hcp1065/hcp1065.trx", work / "caller"
    fascicle("convert", data() / "philips32/dwi.nii.gz", dwi)
    linking = [f"-I{ROOT}/include", f"-L{BUILD}/lib", f"-Wl,-rpath,{BUILD}/lib", "-lfascicle"]
    subprocess.run(["c++", "-O2", ROOT / "benches/fronts.cpp", *linking, "-o", caller], check=True)

    given = [dwi, "--template", template]
    seconds = {"library": least(caller, "files", dwi, template, work / "library.vtp")}
    seconds["shell"] = timed(FASCICLE, "run", *given, "--tracts", work / "shell.vtp", repeats=REPEATS).seconds
    seconds["C, own buffers"] = least(caller, "memory", dwi, template, work / "C, own buffers.vtp")
    module = BUILD / "cli-modules/FascicleRun"
    seconds["Slicer"] = timed(module, *given, "--output", work / "Slicer.vtp", repeats=REPEATS).seconds

    print("| Front | Seconds | Over the library | Same labels |\n|---|---|---|---|")
    for front, taken in seconds.items():
        fascicle("convert", work / f"{front}.vtp", work / f"{front}.trx")
        same = groups(work / f"{front}.trx") == groups(work / "library.trx") != {}
        print(f"| {front} | {taken:.2f} | {taken / seconds['library']:.2f} | {'yes' if same else 'NO'} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
