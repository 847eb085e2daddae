"""`run` and `demo`: the whole path."""

import csv
import json
import shutil

import numpy as np
import pytest
from bundle_cases import Labelled
from scipy.spatial import cKDTree

FEW_SEEDS = ("--seed-count", 15000, "--bundle-lines", 200)
PAIRED = (
    "Association_ArcuateFasciculus{}",
    "Association_InferiorFrontoOccipitalFasciculus{}",
    "Association_UncinateFasciculus{}",
    "Association_Cingulum{}_FrontalParietal",
    "ProjectionBrainstem_CorticospinalTract{}",
)


@pytest.fixture(scope="module")
def phantom(fascicle, tmp_path_factory):
    folder = tmp_path_factory.mktemp("phantom")
    fascicle("phantom", "--seed", 2, "--omit", "ArcuateFasciculus_R", "-o", folder)
    return folder


def run(fascicle, phantom, out, *flags):
    return fascicle(
        "run", phantom / "dwi.nii.gz", "--template", phantom / "template.trx", "-o", out, *FEW_SEEDS, *flags
    )


def contents(folder):
    files = (path for path in sorted(folder.rglob("*")) if path.is_file() and path.name != "run.json")
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def test_demo_ends_by_naming_its_report(fascicle, tmp_path):
    done = fascicle.attempt("demo", *FEW_SEEDS, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert not done.stderr
    assert (tmp_path / done.stdout.split()[-1]).read_text().lower().startswith("<!doctype html")


@pytest.mark.parametrize("tracking", ["guided", "whole-brain"])
def test_bundles_lie_where_the_phantom_has_them_and_an_absent_one_is_empty(fascicle, phantom, tmp_path, tracking):
    summary = run(fascicle, phantom, tmp_path, "--tracking", tracking)
    truth, result = Labelled.read(phantom / "truth.trx"), Labelled.read(tmp_path / "tracts.trx")
    assert summary["not_found"] == ["ArcuateFasciculus_R"]
    for name in summary["bundles"].keys() - summary["not_found"]:
        tube = cKDTree(np.vstack([truth.lines[index] for index in truth.groups[name]]))
        found = np.vstack([result.lines[index] for index in result.groups[name][:50]])
        assert len(result.groups[name]) >= 20
        assert np.quantile(tube.query(found)[0], 0.9) < 3, name
    with open(tmp_path / "measures.csv", newline="") as file:
        rows = {row["bundle"]: row for row in csv.DictReader(file)}
    assert rows["ArcuateFasciculus_R"]["fa_mean"] == ""
    assert int(rows["ArcuateFasciculus_L"]["count"]) == len(result.groups["ArcuateFasciculus_L"])
    assert {"fa.nii.gz", "transform.tfm", "report.html", "bundles/ArcuateFasciculus_L.vtp"} <= contents(tmp_path).keys()
    record = json.loads((tmp_path / "run.json").read_text())
    assert (record["format_version"], record["settings"]["seed_count"]) == (1, FEW_SEEDS[1])


def test_the_same_bytes_at_any_thread_count(fascicle, phantom, tmp_path):
    for threads in (1, 5):
        run(fascicle, phantom, tmp_path / str(threads), "--threads", threads)
    assert contents(tmp_path / "1") == contents(tmp_path / "5")


def test_method_means_the_stage_that_has_that_choice(fascicle, phantom, tmp_path):
    run(fascicle, phantom, tmp_path, "--method", "ols", "--method", "ufibre", "--step", 1.5)
    settings = json.loads((tmp_path / "run.json").read_text())["settings"]
    assert (settings["fit_method"], settings["method"], settings["step"]) == ("ols", "ufibre", 1.5)


@pytest.mark.parametrize("tracking", ["guided", "whole-brain"])
def test_further_seeds_fill_out_a_bundle_and_invent_none(fascicle, phantom, tmp_path, tracking):
    flags = ("--only", "arcuate", "--tracking", tracking)
    plain = run(fascicle, phantom, tmp_path / "plain", *flags)
    fuller = run(fascicle, phantom, tmp_path / "fuller", *flags, "--bundle-seeds", 2000, "--parts", 3)
    assert fuller["bundles"]["ArcuateFasciculus_L"] > plain["bundles"]["ArcuateFasciculus_L"] + 500
    assert fuller["not_found"] == ["ArcuateFasciculus_R"]
    with open(tmp_path / "fuller/measures.csv", newline="") as file:
        assert {"1", "2", "3"} <= {row["part"] for row in csv.DictReader(file)}


@pytest.mark.parametrize("fault", ["missing", "cut", "inconsistent"])
def test_a_bad_file_is_named_and_nothing_is_written(fascicle, phantom, tmp_path, fault):
    copy = shutil.copytree(phantom, tmp_path / "in")
    culprit = copy / ("dwi.bval" if fault == "inconsistent" else "dwi.nii.gz")
    if fault == "missing":
        culprit.unlink()
    elif fault == "cut":
        culprit.write_bytes(culprit.read_bytes()[:-5000])
    else:
        culprit.write_text("0 1000 1000\n")
    message = fascicle.refuses("run", copy / "dwi.nii.gz", "--template", copy / "template.trx", "-o", tmp_path / "out")
    assert culprit.name in message
    assert not (tmp_path / "out").exists()


def test_bad_usage_is_exit_code_2(fascicle, phantom, tmp_path):
    assert "step" in fascicle.refuses("run", phantom / "dwi.nii.gz", "-o", tmp_path, "--step", "-1", code=2)
    assert "-o" in fascicle.refuses("run", phantom / "dwi.nii.gz", code=2)


@pytest.mark.parametrize(("scan", "tracking"), [("philips32/dwi", "whole-brain"), ("siemens-sag/sag_ap", "guided")])
def test_a_real_scan_has_its_bundles_on_their_own_sides(fascicle, data, tmp_path, scan, tracking):
    template = data / "hcp1065/ICBM152_adult.tt.gz"
    flags = ("--tracking", tracking, "--correct", "off", "--only", "major", "--tracts", tmp_path / "tracts.trx")
    summary = fascicle("run", data / f"{scan}.nii.gz", "--template", template, *flags)
    result = Labelled.read(tmp_path / "tracts.trx")

    def middle(name):
        return np.mean([result.lines[index][:, 0].mean() for index in result.groups[name]])

    midline = middle("Commissure_CorpusCallosum_Body")
    for name in PAIRED:
        assert min(summary["bundles"][name.format(side)] for side in "LR") >= 20
        assert middle(name.format("L")) < midline - 3 < midline + 3 < middle(name.format("R"))
    assert summary["template_fit"]["trusted"]
