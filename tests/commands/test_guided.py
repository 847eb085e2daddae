"""Guided tracking: whole bundles where the scan has them, none where it has not, and the evidence for each."""

import csv
import json
import shutil

import nibabel as nib
import numpy as np
import pytest
from bundle_cases import Labelled
from nibabel.affines import apply_affine
from scipy.ndimage import gaussian_filter
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

CST = "CorticospinalTract_L"


class Head:
    """The phantom, with ways to make a patient of it."""

    def __init__(self, folder):
        self.folder, self.template = folder, folder / "template.trx"
        self.scan, self.truth = folder / "dwi.nii.gz", Labelled.read(folder / "truth.trx")
        image = nib.load(self.scan)
        self.values, self.affine = image.get_fdata(dtype="f4"), image.affine
        self.world = apply_affine(self.affine, np.moveaxis(np.indices(image.shape[:3]), 0, -1))
        self.b = np.loadtxt(folder / "dwi.bval")
        axes = self.affine[:3, :3] / np.linalg.norm(self.affine[:3, :3], axis=0)
        self.gradients = np.loadtxt(folder / "dwi.bvec").T * [-1 if np.linalg.det(axes) > 0 else 1, 1, 1] @ axes.T
        self.lines = [self.truth.lines[index] for index in self.truth.groups[CST]]
        self.site = np.mean([line[int(0.55 * len(line))] for line in self.lines], axis=0)
        self.bright = np.median(self.values[self.ball(3), 0])

    def ball(self, radii, centre=None):
        return np.linalg.norm((self.world - (self.site if centre is None else centre)) / radii, axis=-1) < 1

    def signal(self, axes):
        """Of one fibre along each axis, and of no direction where that is zero."""
        excess = np.where(axes.any(1, keepdims=True), 1.3 * (axes @ self.gradients.T) ** 2 - 0.45, 0)
        clean = self.bright * np.exp(-self.b * (0.85 + excess) * 1e-3)
        return np.abs(clean + np.random.default_rng(1).normal(scale=self.bright / 30, size=clean.shape))

    def save(self, folder, values, lesion=None):
        nib.Nifti1Image(values, self.affine).to_filename(folder / "dwi.nii")
        for table in ("dwi.bval", "dwi.bvec"):
            shutil.copy(self.folder / table, folder)
        if lesion is not None:
            nib.Nifti1Image(lesion.astype("u1"), self.affine).to_filename(folder / "lesion.nii")
        return folder / "dwi.nii"

    def replaced(self, folder, inside, axes):
        values = self.values.copy()
        values[inside] = self.signal(axes)
        return self.save(folder, values, inside)


@pytest.fixture(scope="module")
def head(fascicle, tmp_path_factory):
    folder = tmp_path_factory.mktemp("head")
    fascicle("phantom", "--seed", 3, "-o", folder)
    return Head(folder)


def run(fascicle, head, scan, out, *flags):
    fewer = ("--seed-count", 2000, "--bundle-lines", 300, "--correct", "off")
    summary = fascicle("run", scan, "--template", head.template, "-o", out, *fewer, *flags)
    return summary, Labelled.read(out / "tracts.trx")


def lines_of(result, name):
    return [result.lines[index] for index in result.groups.get(name, ())]


def rows_of(path):
    with open(path, newline="") as file:
        return {row["bundle"]: row for row in csv.DictReader(file)}


@pytest.fixture(scope="module")
def healthy(fascicle, head, tmp_path_factory):
    out = tmp_path_factory.mktemp("healthy")
    return out, *run(fascicle, head, head.scan, out, "--bundle-maps", "--keep-fit")


def test_each_bundle_is_whole_and_has_its_evidence(head, healthy):
    out, summary, result = healthy
    assert (summary["tracking"], summary["model"], summary["warnings"]) == ("guided", "csd", [])
    rows = rows_of(out / "measures.csv")
    for name in head.truth.groups:
        true, found = np.vstack(lines_of(head.truth, name)), np.vstack(lines_of(result, name))
        assert np.quantile(cKDTree(found).query(true[::20])[0], 0.95) < 2.5, name
        assert np.quantile(cKDTree(true).query(found[::20])[0], 0.95) < 3, name
        assert rows[name]["status"] == summary["findings"][name]["status"] == "found"
        assert float(rows[name]["evidence"]) == summary["findings"][name]["evidence"] > 0.7
    grouped = np.sort(np.concatenate(list(result.groups.values())))
    assert np.array_equal(grouped, np.flatnonzero(result.arrays["guided"]))
    assert (result.arrays["guided"] == 0).sum() > 1000
    assert not (out / "stumps.trx").exists()
    assert "<th>Evidence" in (out / "report.html").read_text()


def test_the_findings_travel_with_the_bundles(fascicle, healthy, tmp_path):
    out, summary, _ = healthy
    for source in ("tracts.trx", f"bundles/{CST}.vtp"):
        fascicle("measure", out / source, "-o", tmp_path / "again.csv")
        row = rows_of(tmp_path / "again.csv")[CST]
        assert (row["status"], float(row["evidence"])) == ("found", summary["findings"][CST]["evidence"])


def test_track_gives_the_same_bundle_whichever_others_are_asked_for(fascicle, head, healthy, tmp_path):
    flags = ("--template", head.template, "--only", CST, "--bundle-lines", 300, "--threads", 1)
    fascicle("track", head.scan, *flags, "-o", tmp_path / "one.trx")
    alone = Labelled.read(tmp_path / "one.trx")
    assert list(alone.groups) == [CST]
    assert np.array_equal(np.vstack(alone.lines), np.vstack(lines_of(healthy[2], CST)))
    assert "--template" in fascicle.refuses("track", head.scan, "--only", CST, "-o", tmp_path / "no.trx", code=2)


def test_a_kept_fit_gives_the_same_bundle_and_follows_a_lesion_that_is_new(fascicle, head, healthy, tmp_path):
    out, summary, result = healthy
    again = fascicle("retrack", out / "fit", "--only", CST, "-o", tmp_path)
    assert np.array_equal(np.vstack(Labelled.read(tmp_path / "tracts.trx").lines), np.vstack(lines_of(result, CST)))
    assert again["findings"] == {CST: summary["findings"][CST]} and again["shells"] == summary["shells"]
    assert rows_of(tmp_path / "measures.csv")[CST]["fa_mean"] == rows_of(out / "measures.csv")[CST]["fa_mean"]
    assert "The scan's quality" in (tmp_path / "report.html").read_text() and not again["registered_again"]
    assert again["kept_by"]["inputs"] == json.loads((out / "run.json").read_text())["inputs"]
    head.save(tmp_path, head.values, head.ball(8))
    flags = ("--only", CST, "--lesion", tmp_path / "lesion.nii", "--measures", tmp_path / "new.csv")
    assert fascicle("retrack", out / "fit/fit.json", *flags)["registered_again"]
    assert rows_of(tmp_path / "new.csv")[CST]["lesion_relation"] == "passing through"


def test_what_is_no_kept_fit_is_refused(fascicle, healthy, tmp_path):
    index = json.loads((healthy[0] / "fit/fit.json").read_text())
    for change, cause in [({"format_version": 2}, "Update"), ({"files": []}, "damaged"), ({}, "tensor.nrrd")]:
        (tmp_path / "fit.json").write_text(json.dumps(index | change))
        assert cause in fascicle.refuses("retrack", tmp_path, "-o", tmp_path / "out")
    assert "--keep-fit" in fascicle.refuses("retrack", healthy[0], "-o", tmp_path / "out")


def test_compact_results_are_the_named_streamlines_within_half_a_millimetre(fascicle, head, healthy, tmp_path):
    _, compact = run(fascicle, head, head.scan, tmp_path, "--only", CST, "--compact")
    whole = lines_of(healthy[2], CST)
    assert len(compact.lines) == len(whole) and 4 * len(np.vstack(compact.lines)) < len(np.vstack(whole))
    for few, every in zip(lines_of(compact, CST), whole, strict=True):
        assert cKDTree(np.linspace(few[:-1], few[1:], 200).reshape(-1, 3)).query(every)[0].max() < 0.51
    assert rows_of(tmp_path / "measures.csv")[CST]["fa_mean"] == rows_of(healthy[0] / "measures.csv")[CST]["fa_mean"]
    assert not (tmp_path / "bundles").exists()


@pytest.mark.parametrize("model", ["fod.nii.gz", "peaks.nii.gz", "tensor.nrrd"])
def test_track_follows_a_fitted_model_along_a_template(fascicle, head, tmp_path, model):
    fascicle("fit", head.scan, "--model", "csd", "-o", tmp_path)
    flags = ("--template", head.template, "--only", CST, "--bundle-lines", 100)
    summary = fascicle("track", tmp_path / model, *flags, "-o", tmp_path / "one.trx")
    assert summary["findings"][CST]["status"] == "found"
    found = np.vstack(Labelled.read(tmp_path / "one.trx").lines)
    assert np.quantile(cKDTree(np.vstack(head.lines)).query(found)[0], 0.9) < 4


def test_an_outline_hangs_neither_on_the_seeds_nor_on_their_number(fascicle, head, healthy, tmp_path):
    flags = ("--template", head.template, "--only", CST, "--bundle-lines", 3000, "--seed", 5)
    fascicle("track", head.scan, *flags, "-o", tmp_path / "many.trx", "--bundle-maps", tmp_path / "bundle-maps")
    few, many = (nib.load(folder / "bundle-maps" / f"{CST}.nii.gz") for folder in (healthy[0], tmp_path))
    assert few.shape == head.values.shape[:3] and np.allclose(few.affine, head.affine, atol=1e-4)
    few, many = few.get_fdata() >= 0.5, many.get_fdata() >= 0.5
    assert 2 * (few & many).sum() / (few.sum() + many.sum()) > 0.9
    voxels = np.rint(apply_affine(np.linalg.inv(head.affine), np.vstack(head.lines))).astype(int)
    assert many[tuple(voxels.T)].mean() > 0.85


@pytest.mark.parametrize("damage", ["no direction", "random directions", "random directions, blurred and drawn"])
def test_nothing_is_drawn_through_destroyed_tissue(fascicle, head, tmp_path, damage):
    inside, values, flags = head.ball(14), head.values.copy(), ["--only", "CST"]
    values[inside] = head.signal(Rotation.random(inside.sum(), 1).apply([1, 0, 0]) * (damage != "no direction"))
    if "blurred" in damage:
        # As a scanner's filter or a resampling does, which makes neighbours alike.
        values, flags = gaussian_filter(values, [0.6, 0.6, 0.6, 0]), [*flags, "--lesion", tmp_path / "lesion.nii"]
    summary, result = run(fascicle, head, head.save(tmp_path, values, inside), tmp_path / "out", *flags)
    assert np.linalg.norm(np.vstack([*lines_of(result, CST), [[1e3] * 3]]) - head.site, axis=1).min() > 7
    finding = summary["findings"][CST]
    assert finding["status"] == "not found" and "lesion" in finding["likely_cause"]
    assert np.linalg.norm(finding["interrupted"]["place"] - head.site) < 5
    assert summary["findings"]["CorticospinalTract_R"]["status"] == "found"
    assert any("Left corticospinal tract is interrupted" in warning for warning in summary["warnings"])
    assert json.loads((tmp_path / "out/run.json").read_text())["warnings"] == summary["warnings"]
    if "drawn" in damage:
        assert rows_of(tmp_path / "out/measures.csv")[CST]["lesion_relation"] == "interrupted"
    stumps = lines_of(Labelled.read(tmp_path / "out/stumps.trx"), CST)
    below = np.mean([stump[:, 2].mean() < head.site[2] for stump in stumps])
    assert 0.2 < below < 0.8


def test_a_bundle_is_followed_round_a_long_mass(fascicle, head, tmp_path):
    centre, radii = head.site + np.array([-4, 0, 0]), np.array([11, 13, 18])
    depths = [np.linalg.norm((line - centre) / radii, axis=1, keepdims=True) for line in head.lines]
    pushed = [centre + (line - centre) * np.cbrt(d**3 + 1.3) / d for line, d in zip(head.lines, depths, strict=True)]
    points, tangents = np.vstack(pushed), np.vstack([np.gradient(line, axis=0) for line in pushed])
    around, mass = head.ball(2.2 * radii, centre), head.ball(radii, centre)
    distance, nearest = cKDTree(points).query(head.world[around])
    axes = tangents[nearest] / np.linalg.norm(tangents[nearest], axis=1, keepdims=True)
    has_fibres = (distance < 2.5) & ~mass[around]
    changed = has_fibres | mass[around] | (cKDTree(np.vstack(head.lines)).query(head.world[around])[0] < 3)
    values = head.values.copy()
    values[around] = np.where(changed[:, None], head.signal(axes * has_fibres[:, None]), values[around])
    flags = ("--lesion", tmp_path / "lesion.nii")
    scan = head.save(tmp_path, values, mass)
    summary, result = run(fascicle, head, scan, tmp_path / "out", "--only", CST, *flags, "--keep-fit")
    assert summary["lesion"]["mass_effect"] >= 0.6
    assert summary["findings"][CST]["status"] == "found" and not summary["findings"][CST]["interrupted"]
    row = rows_of(tmp_path / "out/measures.csv")[CST]
    assert (row["lesion_relation"], float(row["clearance_mm"])) == ("displaced", 0)
    found = np.vstack(lines_of(result, CST))
    assert np.linalg.norm((found - centre) / (radii - 4), axis=1).min() > 1
    assert np.quantile(cKDTree(found).query(points[::10])[0], 0.9) < 3
    retrack = ("retrack", tmp_path / "out/fit", "--only", CST, *flags, "--tracts", tmp_path / "again.trx")
    fascicle(*retrack)
    assert np.array_equal(np.vstack(Labelled.read(tmp_path / "again.trx").lines), found)
    head.save(tmp_path, values, head.ball(radii + 1, centre))
    redrawn = fascicle(*retrack)
    assert not redrawn["registered_again"] and redrawn["lesion"]["mass_effect"] >= 0.6
    assert redrawn["lesion"]["volume_ml"] > summary["lesion"]["volume_ml"]


def test_a_lesion_that_spares_the_fibres_is_passed_through(fascicle, head, tmp_path):
    inside, values = head.ball(14), head.values.copy()
    values[inside] = 0.4 * values[inside] + 0.6 * 2 * head.bright * np.exp(-head.b * 3e-3)
    flags = ("--only", CST, "--lesion", tmp_path / "lesion.nii")
    summary, _ = run(fascicle, head, head.save(tmp_path, values, inside), tmp_path / "out", *flags)
    assert summary["lesion"]["mass_effect"] == 0 and summary["findings"][CST]["evidence"] > 0.7
    row = rows_of(tmp_path / "out/measures.csv")[CST]
    assert float(row["lesion_share"]) > 0.9 and row["lesion_relation"] == "passing through"


def test_a_bundle_beyond_the_field_of_view_is_said_to_be(fascicle, head, tmp_path):
    image, first = nib.load(head.scan), int(apply_affine(np.linalg.inv(head.affine), [0, 0, -4])[2])
    head.save(tmp_path, head.values)
    image.slicer[:, :, first:].to_filename(tmp_path / "dwi.nii")
    summary, _ = run(fascicle, head, tmp_path / "dwi.nii", tmp_path / "out")
    assert summary["findings"]["UncinateFasciculus_L"]["status"] == "outside the scan"
    assert summary["findings"][CST]["status"] == "found"
    assert any("uncinate" in warning and "field of view" in warning for warning in summary["warnings"])


def test_a_bundle_much_smaller_than_its_twin_is_a_warning(fascicle, head, tmp_path):
    core = cKDTree(head.lines[0]).query(head.world, distance_upper_bound=3)[0] < 2
    rest = (cKDTree(np.vstack(head.lines)).query(head.world, distance_upper_bound=4)[0] < 4) & ~core
    scan = head.replaced(tmp_path, rest, np.zeros((rest.sum(), 3)))
    summary, _ = run(fascicle, head, scan, tmp_path / "out", "--only", "CST")
    assert any(
        "Left corticospinal tract is" in warning and "than its twin" in warning for warning in summary["warnings"]
    )


def test_too_few_directions_get_the_tensor_and_a_warning(fascicle, tmp_path):
    fascicle("phantom", "--directions", 8, "--voxel-size", 3, "-o", tmp_path)
    flags = ("--template", tmp_path / "template.trx", "--only", CST, "-o", tmp_path / "one.trx")
    summary = fascicle("track", tmp_path / "dwi.nii.gz", *flags)
    assert summary["model"] == "tensor" and summary["findings"][CST]["status"] == "found"
    assert "Meyer's loop" in summary["warnings"][0]


def test_a_template_of_fragments_is_tracked_in_its_corridors_alone(fascicle, head, tmp_path):
    generator = np.random.default_rng(0)

    def fragment(line, _):
        start = generator.integers(len(line) // 2)
        return line[start : start + len(line) // 2]

    fragments = Labelled.read(head.template).changed(fragment).write(tmp_path / "fragments.trx")
    summary = fascicle("track", head.scan, "--template", fragments, "--bundle-lines", 100, "-o", tmp_path / "all.trx")
    assert any("no common ends" in warning for warning in summary["warnings"])
    assert summary["bundles"][CST] >= 50


def test_connect_leaves_the_guided_streamlines_out(fascicle, head, healthy, tmp_path):
    out, _, result = healthy
    labels = 1 + (head.world[..., 0] > 0) + 2 * (head.world[..., 1] > -20)
    nib.Nifti1Image(labels.astype("u1"), head.affine).to_filename(tmp_path / "labels.nii")
    flags = ("--labels", tmp_path / "labels.nii", "--method", "nearest", "-o", tmp_path / "matrices")
    assert fascicle("connect", out / "tracts.trx", *flags)["guided_left_out"] == result.arrays["guided"].sum()
    assert "guided all" in fascicle.refuses("connect", out / f"bundles/{CST}.vtp", *flags)


def test_a_real_scan_at_3_mm_has_its_fans_and_no_cranial_nerve(fascicle, data, tmp_path):
    flags = ("--template", data / "hcp1065/hcp1065.trx", "--only", "surgical,CranialNerve*")
    summary = fascicle("track", data / "prisma5/ortho.nii.gz", *flags, "-o", tmp_path / "bundles.trx")
    assert "lesion" not in summary and not any("major" in warning for warning in summary["warnings"])
    for name, finding in summary["findings"].items():
        assert (finding["status"] == "found") != name.startswith("CranialNerve"), name
    result = Labelled.read(tmp_path / "bundles.trx")
    for side in "LR":
        tops = [
            line[line[:, 2].argmax(), 0] for line in lines_of(result, f"ProjectionBrainstem_CorticospinalTract{side}")
        ]
        assert np.ptp(np.quantile(tops, [0.03, 0.97])) > 25
