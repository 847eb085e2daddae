"""The commands of docs/tutorial.md on its real study, and what the page says about their results."""

import csv
import json
import os
import re
import subprocess
from pathlib import Path

import pydicom
import pytest
from dicom_series import unpack

PAGE = (Path(__file__).resolve().parents[2] / "docs/tutorial.md").read_text()


def blocks(language):
    """Those after the downloads."""
    return "".join(re.findall(rf"```{language}\n(.*?)```", PAGE.partition("\n## Run\n")[2], re.DOTALL))


def follow(fascicle, data, folder):
    """Gives what the commands printed."""
    unpack(folder / "study", *(data / "xa30/dicom").iterdir())
    path = f"{Path(fascicle.path).resolve().parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", blocks("sh")],
        cwd=folder,
        env={**os.environ, "PATH": path, "FASCICLE_TEMPLATE": str(data / "hcp1065/hcp1065.trx")},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return (done.stdout + done.stderr).splitlines()


def read_run(folder):
    with open(folder / "measures.csv", newline="") as file:
        rows = {row["bundle"]: row for row in csv.DictReader(file)}
    return json.loads((folder / "run.json").read_text()), rows, (folder / "report.html").read_text()


def check_the_good_run(folder):
    record, rows, report = read_run(folder)
    assert record["warnings"] == []
    assert "Read the marked points" in report
    assert "cuts the brain at the bottom" in report
    assert record["template_fit"]["fit"] == pytest.approx(0.6, abs=0.1)
    assert [row["status"] for row in rows.values()] == ["found"] * 22
    quoted = dict(re.findall(r"^\| ([\w ]+) \| found \| ([\d.]+) \|$", PAGE, re.MULTILINE))
    for title, name in [
        ("Left corticospinal tract", "ProjectionBrainstem_CorticospinalTractL"),
        ("Left arcuate fasciculus", "Association_ArcuateFasciculusL"),
        ("Right arcuate fasciculus", "Association_ArcuateFasciculusR"),
    ]:
        assert float(rows[name]["evidence"]) == pytest.approx(float(quoted[title]), abs=0.15), title


def check_the_export(folder):
    (t1,) = map(pydicom.dcmread, (folder / "study/t1").iterdir())
    slices = [pydicom.dcmread(path) for path in (folder / "for-navigation").iterdir()]
    assert [file.StudyInstanceUID for file in slices] == [t1.StudyInstanceUID] * t1.NumberOfFrames
    assert len({value for file in slices for value in file.pixel_array[file.pixel_array >= 3400]}) == 2


def check_the_flipped_run(folder):
    record, rows, report = read_run(folder)
    assert "Do not rely on this result" in report
    assert "--fix-gradients=x,y,z" in record["warnings"][0]
    assert record["template_fit"]["fit"] == pytest.approx(0.2, abs=0.1)
    assert len(rows) == 6
    assert all(row["status"] != "found" for row in rows.values())
    assert "weak" in {row["status"] for name, row in rows.items() if "OpticRadiation" in name}


def test_the_tutorial_gives_what_it_describes(fascicle, data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    printed = follow(fascicle, data, folder)
    assert set(blocks("text").splitlines()) <= set(printed)
    check_the_good_run(folder / "results")
    check_the_export(folder)
    check_the_flipped_run(folder / "flipped")
