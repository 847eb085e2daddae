"""What every benchmark needs: the command, the data, and a stopwatch for whole processes."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
FASCICLE = os.environ.get("FASCICLE", str(ROOT / "target/release/fascicle"))
# For figures of naming, measuring and scale, which are not to depend on guided tracking or correction.
WHOLE_BRAIN = ("--tracking", "whole-brain", "--correct", "off")


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float


def data() -> Path:
    if not os.environ.get("FASCICLE_DATA"):
        sys.exit("Set FASCICLE_DATA to the folder of real data, which benches/fetch_data.py makes.")
    return Path(os.environ["FASCICLE_DATA"]).resolve()


def timed(*command: object, repeats: int = 1) -> Cost:
    """The cost of the fastest of `repeats` runs."""
    costs = []
    for _ in range(repeats):
        # GNU time, since a child of this process would count this process's memory as its own.
        with tempfile.NamedTemporaryFile("r") as report:
            start = time.perf_counter()
            words = ["time", "--format=%U %S %M", f"--output={report.name}", *map(str, command)]
            if subprocess.run(words, stdout=subprocess.DEVNULL, check=False).returncode:
                sys.exit(f"{command[0]} failed")
            seconds = time.perf_counter() - start
            user, system, kilobytes = map(float, report.read().split())
        costs.append(Cost(seconds, user + system, kilobytes / 1024))
    return min(costs, key=lambda cost: cost.seconds)


def fascicle(*arguments: object) -> dict[str, Any]:
    """The JSON summary of one call."""
    done = subprocess.run([FASCICLE, *map(str, arguments), "--json"], capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    summary: dict[str, Any] = json.loads(done.stdout)
    return summary
