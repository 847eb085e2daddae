"""The Snakemake workflow, from a BIDS folder of generated subjects to the cohort reports."""

import os
import runpy
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

WORKFLOW = Path(__file__).resolve().parents[2] / "workflow"
GOOD = ["sub-01", "sub-02", "sub-03", "sub-04"]


@pytest.fixture
def study(fascicle, tmp_path):
    """Four subjects that inherit their gradients from the top folder, but for one with long vectors,
    and one whose image is cut."""
    bids = tmp_path / "my study"
    for seed, subject in enumerate(GOOD, 1):
        fascicle("phantom", "-o", tmp_path, "--seed", seed, "--voxel-size", 4, "--directions", 12)
        (bids / subject / "dwi").mkdir(parents=True)
        shutil.copy(tmp_path / "dwi.nii.gz", bids / subject / f"dwi/{subject}_dwi.nii.gz")
    (bids / "sub-00/dwi").mkdir(parents=True)
    (bids / "sub-00/dwi/sub-00_dwi.nii.gz").write_bytes((tmp_path / "dwi.nii.gz").read_bytes()[:9000])
    np.savetxt(bids / "sub-03/dwi/sub-03_dwi.bvec", np.loadtxt(tmp_path / "dwi.bvec") * 1.2)
    for name in ("dwi.bval", "dwi.bvec"):
        shutil.copy(tmp_path / name, bids)
    rows = [f"{subject}\t{'ab'[index % 2]}\n" for index, subject in enumerate(["sub-00", *GOOD])]
    (bids / "participants.tsv").write_text("participant_id\tgroup\n" + "".join(rows))
    return bids


def test_a_killed_workflow_resumes_and_lists_the_bad_subject(fascicle, study, tmp_path):
    if not shutil.which("snakemake"):
        pytest.skip("snakemake is not installed")
    settings = [f"bids={study}", f"template={tmp_path}/template.trx", f"fascicle={fascicle.path}", "effect=group"]
    command = ["snakemake", "-s", WORKFLOW / "Snakefile", "--cores", "1", "--scheduler", "greedy", "--config"]
    command += [*settings, "run_options=--seed-count 1500 --tracking whole-brain --correct off"]
    place = {"cwd": tmp_path, "env": {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache")}}
    out = study / "derivatives/fascicle"

    (out / "subjects/sub-00").mkdir(parents=True)
    (out / "subjects/sub-00/notes.txt").write_text("mine")

    def finished():
        done = [path.stem for path in out.glob("status/*.txt") if path.read_text() == "done\n"]
        return {name: (out / "subjects" / name / "measures.csv").stat().st_mtime_ns for name in done}

    with subprocess.Popen(command, start_new_session=True, **place) as first:
        deadline = time.monotonic() + 600
        while len(finished()) < 2 and first.poll() is None and time.monotonic() < deadline:
            time.sleep(0.02)
        os.killpg(first.pid, signal.SIGKILL)
    before = finished()
    assert len(before) >= 2 and not (out / "cohort").exists()

    subprocess.run([*command, "--unlock"], check=True, **place)
    subprocess.run(command, check=True, **place)
    after = finished()
    assert sorted(after) == GOOD
    # The one that finished last may not have been recorded yet.
    assert sum(after[name] == before[name] for name in before) >= len(before) - 1
    failed = pd.read_csv(out / "failed.tsv", sep="\t")
    assert list(failed.scan) == ["sub-00"] and "sub-00_dwi.nii.gz" in failed.reason[0]
    warnings = pd.read_csv(out / "warnings.tsv", sep="\t").query("scan == 'sub-03'").groupby("kind").message.sum()
    assert "not of unit length" in warnings["warning"] and "12 at b = 1400" in warnings["differs"]
    assert "median MD" in warnings["outlier"]
    assert [path.read_text() for path in out.glob("outdated/*/sub-00/notes.txt")] == ["mine"]
    for level, rows in (("bundles", 15), ("profiles", 1500)):
        statistics = pd.read_csv(out / "cohort" / level / "statistics.csv")
        assert len(statistics) == rows and statistics.n.max() == len(GOOD)
        assert "1 with no results" in (out / "cohort" / level / "report.html").read_text()


def test_only_scans_that_stand_out_are_listed_and_text_stays_text(tmp_path):
    module = runpy.run_path(WORKFLOW / "cohort_warnings.py")
    volumes = {"a": 1400, "b": 1250, "c": 1500, "d": 1380, "e": 700, "f": 1420}
    results = {
        scan: module["Result"](
            ["--step\thas no effect."] * (scan == "b"), {"volume": volume}, {}, scan.replace("f", "a")
        )
        for scan, volume in volumes.items()
    }
    module["write_table"](tmp_path / "a.tsv", ["scan", "kind", "message"], module["gather"](results))
    table = pd.read_csv(tmp_path / "a.tsv", sep="\t")
    assert list(zip(table.scan, table.kind)) == [("b", "warning"), ("e", "outlier"), ("f", "duplicate")]
    assert table.message[0] == "'--step has no effect."
