"""`stats` on 1,000 subjects x 106 bundles x 100 points beside statsmodels, and on 40 generated scans with a known effect.

It needs no real data, and 1.3 GB of temporary disk.
"""

import csv
import tempfile
import time
from pathlib import Path

import numpy as np
import statsmodels.api as sm
from common import FASCICLE, WHOLE_BRAIN, fascicle, timed

SUBJECTS, BUNDLES, POINTS = 1000, 106, 100
COHORT, SHUFFLES = 40, 200
RANDOM = np.random.default_rng(0)


def write_profiles(out: Path, patients: np.ndarray) -> None:
    """With the columns that `run` writes. Only FA's digits differ between subjects."""
    maps = [f"{name}_{statistic}" for name in ("fa", "md", "ad", "rd") for statistic in ("mean", "sd")]
    lines = [
        f"Association_Bundle{bundle},{point + 1},posterior to anterior,1234,0.#######{',0.0007451264' * 7}\n"
        for bundle in range(BUNDLES)
        for point in range(POINTS)
    ]
    text = np.frombuffer(("bundle,point,direction,count," + ",".join(maps) + "\n" + "".join(lines)).encode(), np.uint8)
    digits, text = np.flatnonzero(text == ord("#")), text.copy()
    for subject, patient in enumerate(patients):
        fa = (
            0.5
            + RANDOM.normal(0, 0.01)
            + RANDOM.normal(0, 0.02, (BUNDLES, 1))
            + RANDOM.normal(0, 0.02, (BUNDLES, POINTS))
        )
        fa[:10, 40:60] -= 0.02 * patient
        text[digits] = (fa.reshape(-1, 1) * 10.0 ** np.arange(1, 8)).astype(int).ravel() % 10 + ord("0")
        (out / f"sub-{subject}").mkdir(parents=True)
        text.tofile(out / f"sub-{subject}/profiles.csv")


def write_subjects(path: Path, **columns: np.ndarray) -> Path:
    with path.open("w", newline="") as file:
        rows = ([f"sub-{index}", *cells] for index, cells in enumerate(zip(*columns.values(), strict=True)))
        csv.writer(file).writerows([["subject", *columns], *rows])
    return path


def speed(out: Path) -> None:
    group, age, sex = np.arange(SUBJECTS) % 2, RANDOM.uniform(20, 80, SUBJECTS), RANDOM.integers(0, 2, SUBJECTS)
    write_profiles(out / "subjects", group)
    subjects = write_subjects(out / "subjects.csv", group=group, age=age, sex=sex)
    stats = [FASCICLE, "stats", out / "subjects", "--subjects", subjects, "--by", "point", "-o", out / "cohort"]
    for test in ("linear", "pcr", "classify"):
        cost = timed(*stats, "--test", test, "--effect", "group", "--covariates", "age,sex")
        print(f"{test}: {cost.seconds:.1f} s, {cost.cpu_seconds:.1f} CPU s, {cost.megabytes:.0f} MB, reading included")
    design, start, tried = np.c_[np.ones(SUBJECTS), group, age, sex], time.process_time(), 500
    for _ in range(tried):
        sm.OLS(RANDOM.normal(size=SUBJECTS), design).fit().conf_int()
    print(f"statsmodels, the linear fits alone: {(time.process_time() - start) / tried * BUNDLES * POINTS:.1f} CPU s")


def known_effect(out: Path) -> None:
    group = np.arange(COHORT) % 2
    for seed, patient in enumerate(group):
        scan = ["--template", out / "template.trx"]
        fascicle("phantom", "--dwi", out / "dwi.nii", *scan, "--seed", seed, *["--weaken", "CST_L"] * patient)
        fascicle(
            "run",
            out / "dwi.nii",
            *scan,
            *WHOLE_BRAIN,
            "--seed-count",
            3000,
            "--profiles",
            out / f"sub-{seed}/profiles.csv",
        )

    def discoveries(labels: np.ndarray) -> list[tuple[str, int]]:
        model = ["--subjects", write_subjects(out / "subjects.csv", group=labels), "--effect", "group"]
        fascicle("stats", out, *model, "--by", "point", "--statistics", out / "statistics.csv", "--overwrite")
        with (out / "statistics.csv").open(newline="") as file:
            return [(row["bundle"], int(row["point"])) for row in csv.DictReader(file) if float(row["q"] or 1) <= 0.05]

    found = discoveries(group)
    points = [point for bundle, point in found if bundle == "CorticospinalTract_L"]
    print(f"FA 15% lower at points 41 to 60 of one bundle: found {points}, and {len(found) - len(points)} elsewhere")

    # With the patients split evenly between the groups there is no effect, though the values are not normal.
    halves = np.arange(COHORT // 2) % 2
    shuffled = (np.c_[RANDOM.permutation(halves), RANDOM.permutation(halves)].ravel() for _ in range(SHUFFLES))
    misled = sum(bool(discoveries(labels)) for labels in shuffled)
    print(f"with no effect, {misled} of {SHUFFLES} cohorts have any discovery at a stated rate of 5%")


if __name__ == "__main__":
    for bench in (speed, known_effect):
        with tempfile.TemporaryDirectory() as folder:
            bench(Path(folder))
