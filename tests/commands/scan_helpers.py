"""What the tests of fitting and tracking share: the benchmarks' phantoms, and the real scans."""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).resolve().parents[2] / "benches"))
phantoms = importlib.import_module("fibre_phantoms")
accuracy = importlib.import_module("crossing_phantoms")

PRISMA = [f"prisma5/{name}" for name in ("ortho", "axis", "pitch", "roll", "yaw")]
SCANS = ["philips32/dwi", *PRISMA, "siemens-sag/sag_ap", "xa30/dwi_ap"]


def mrtrix(program, *arguments):
    if not shutil.which(program):
        pytest.skip("MRtrix3 is not installed")
    subprocess.run([program, *map(str, arguments), "-quiet", "-force"], check=True)
