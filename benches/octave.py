"""What Octave adds to the library's time on a real scan, and whether it gives the labels of the shell.

The library reports progress when it starts and when it ends, so one call shows both its time and the rest.
"""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from common import FASCICLE, ROOT, data, fascicle

REPEATS = 3
TARGET = 0.1
CALLS = {
    "run, files to files": "out = fascicle.run(file, 'output', 'from-files', 'results', {}, 'progress', stamp);",
    "run, in memory": "out = fascicle.run(scan, 'progress', stamp);",
    "fit, in memory": "out = fascicle.fit(scan, 'progress', stamp);",
    "track, in memory": "out = fascicle.track(scan, 'progress', stamp);",
    "bundle, in memory": "out = fascicle.bundle(whole, 'progress', stamp);",
}


def octave(code: str, folder: Path) -> str:
    command = ["octave-cli", "--norc", "--no-history", f"--path={folder}/matlab", "--eval", code]
    return subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True).stdout


def share_added(stamps: list[float]) -> float:
    """From the times before the call, at each report of progress, and after it."""
    return (stamps[-1] - stamps[0]) / (stamps[-2] - stamps[1]) - 1


def report(name: str, printed: str) -> None:
    calls = [[float(word) for word in line.split()] for line in printed.splitlines() if line]
    wall, cpu = (sorted(share_added(call[clock::2]) for call in calls)[len(calls) // 2] for clock in (0, 1))
    seconds = min(call[-4] - call[2] for call in calls)
    print(
        f"{name:20} library {seconds:5.2f} s; Octave adds {wall:6.1%} of time, {cpu:6.1%} of CPU (target {TARGET:.0%})"
    )


def main() -> None:
    scan = next((data() / "philips32").glob("*.nii*"))
    os.environ.update(FASCICLE_TEMPLATE=str(data() / "hcp1065/hcp1065.trx"), SCAN=str(scan))
    os.environ["LIBRARY"] = str(Path(FASCICLE).resolve().with_name("libfascicle.a"))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(ROOT / "Cargo.toml", folder)
        for part in ("matlab", "include"):
            shutil.copytree(ROOT / part, folder / part)
        octave("fascicle.build(getenv('LIBRARY'))", folder)

        fascicle("run", scan, "--tracts", folder / "shell.trx")
        code = """
            file = getenv('SCAN'); scan = fascicle.read(file); whole = fascicle.track(scan);
            stamp = @(varargin) fprintf('%.6f %.6f ', time(), cputime());
        """
        for call in CALLS.values():
            code += f"for repeat = 1:{REPEATS}, clear out; stamp(); {call} stamp(); disp(''); end; disp('next');\n"
            if "run(scan" in call:
                code += "fascicle.write(out.tracts, 'octave.trx');\n"
        for title, printed in zip(CALLS, octave(code, folder).split("next\n"), strict=False):
            report(title, printed)
        results = {(folder / file).read_bytes() for file in ("shell.trx", "octave.trx", "from-files/tracts.trx")}
        print(f"The shell's streamlines and labels, byte for byte: {'yes' if len(results) == 1 else 'NO'}")


if __name__ == "__main__":
    main()
