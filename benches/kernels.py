"""The hottest vector kernels on one core: their share of its arithmetic limit, and their time with AVX2 alone.

Callgrind counts the instructions that a kernel executes, and perf times it. The limit is the speed of OpenBLAS's
single-precision matrix product. It needs x86-64, valgrind, perf and objdump, and takes about ten minutes.
"""

import os
import re
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

from common import FASCICLE, data, fascicle

SAMPLES_A_SECOND = 5000
ARITHMETIC = re.compile(r"v(fn?m(?:add|sub)\d+|add|sub|mul|div|sqrt|min|max)ps .*%ymm")


def output(*command: object) -> str:
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout


def limit() -> float:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    import numpy as np

    matrix, seconds = np.ones((2048, 2048), np.float32), []
    for _ in range(5):
        start = time.perf_counter()
        matrix @ matrix
        seconds.append(time.perf_counter() - start)
    return 2 * len(matrix) ** 3 / min(seconds)


def hottest(folder: Path, simd: str, words: list[object]) -> tuple[float, str]:
    """The seconds and the symbol of the kernel that takes most of a command's time."""
    record = ("perf", "record", "-e", "cpu-clock", "-F", SAMPLES_A_SECOND, "-o", folder / "perf.data")
    output("env", f"FASCICLE_SIMD={simd}", *record, FASCICLE, *words)
    samples = output("perf", "script", "-i", folder / "perf.data", "-F", "ip,sym", "--no-demangle").splitlines()
    symbol, count = Counter(sample.split()[-1] for sample in samples if "vectorize" in sample).most_common(1)[0]
    return count / SAMPLES_A_SECOND, symbol


def operations(folder: Path, symbol: str, words: list[object]) -> int:
    """The floating-point operations of one function's vector instructions. Valgrind's processor has AVX2."""
    each = {}
    for line in output("objdump", f"--disassemble={symbol}", "--no-show-raw-insn", FASCICLE).splitlines():
        if found := ARITHMETIC.search(line):
            each[int(line.partition(":")[0], 16)] = 16 if found[1].startswith("f") else 8
    counts = folder / "callgrind.out"
    flags = ("--dump-instr=yes", "--dump-line=no", "--compress-pos=no", f"--callgrind-out-file={counts}")
    output("valgrind", "--tool=callgrind", *flags, "--demangle=no", "--compress-strings=no", FASCICLE, *words)
    own = "".join(
        re.findall(rf"^fn={re.escape(symbol)}(?:'\d+)?\n(.*?)\n\n", counts.read_text(), re.DOTALL | re.MULTILINE)
    )
    return sum(each.get(int(at, 16), 0) * int(count) for at, count in re.findall(r"^(0x\w+) (\d+)$", own, re.MULTILINE))


def main(folder: Path) -> None:
    fascicle("fit", data() / "philips32/dwi.nii.gz", "--model", "sticks", "-o", folder)
    lines, few, template = folder / "lines.tck", folder / "few.tck", data() / "hcp1065/hcp1065.trx"
    # Valgrind works out each fused multiply-add in software, so the jobs are small.
    fascicle("track", folder / "tensor.nrrd", "--seed-count", 3000, "-o", few)
    kernels: dict[str, list[object]] = {
        "tracking through sticks": ["track", folder / "peaks.nii.gz", "--seed-count", 8000, "-o", lines],
        "tracking through tensors": ["track", folder / "tensor.nrrd", "--seed-count", 60_000, "-o", lines],
        "matching with the template": ["bundle", few, "--template", template, "-o", folder / "named.trx"],
    }
    most = limit()
    print(f"limit: {most / 1e9:.0f} GFLOP/s")
    times = {}
    for name, words in kernels.items():
        words += ["--threads", 1]
        times[name] = [min(hottest(folder, simd, words) for _ in range(5)) for simd in ("widest", "avx2")]
    for name, ((widest, chosen), (narrow, symbol)) in times.items():
        rate = operations(folder, symbol, kernels[name]) / widest
        with_avx2 = "AVX2 is the widest here" if chosen == symbol else f"{narrow:.2f} s with AVX2 alone"
        print(f"{name}: {widest:.2f} s, {rate / 1e9:.0f} GFLOP/s, {rate / most:.0%} of the limit; {with_avx2}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
