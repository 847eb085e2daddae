"""The distance from each bundle to a lesion, and what the lesion has done to it, against known answers."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

HEIGHTS = np.linspace(-40, 40, 81)


def ball(path, centre, radius):
    """On a grid of its own, of 0.5 mm."""
    steps = np.arange(-radius - 1, radius + 1.1, 0.5)
    inside = np.linalg.norm(np.stack(np.meshgrid(steps, steps, steps)), axis=0) <= radius - 0.2
    affine = np.diag([0.5, 0.5, 0.5, 1])
    affine[:3, 3] = np.array(centre) + steps[0]
    nib.save(nib.Nifti1Image(inside.astype("uint8"), affine), path)
    return path


def tube(x, count=600):
    """Upright, and of radius 5 mm."""
    generator = np.random.default_rng(0)
    radii, angles = 5 * np.sqrt(generator.random(count)), generator.uniform(0, 2 * np.pi, count)
    return [np.c_[np.full((81, 2), [x + r * np.cos(a), r * np.sin(a)]), HEIGHTS] for r, a in zip(radii, angles)]


def save(folder, **bundles):
    folder.mkdir()
    for name, lines in bundles.items():
        nib.streamlines.save(nib.streamlines.Tractogram(lines, affine_to_rasmm=np.eye(4)), folder / f"{name}.tck")
    return folder


def test_the_clearance_is_the_outlines_and_a_stray_does_not_move_it(fascicle, tmp_path):
    tracts = save(tmp_path / "b", plain=tube(-20), strayed=tube(-20) + tube(0, 1), through=tube(3), lone=tube(30, 1))
    template = save(tmp_path / "t", plain=tube(-20), strayed=tube(0), through=tube(3), lone=tube(30))
    lesion = ball(tmp_path / "lesion.nii", (0, 0, 10), 8)
    fascicle("measure", tracts, "--lesion", lesion, "--template", template, "-o", tmp_path / "m.csv")
    table = pd.read_csv(tmp_path / "m.csv", index_col="bundle")
    for row in (table.loc["plain"], table.loc["strayed"]):
        assert row.clearance_mm == pytest.approx(7, abs=1) and row.clearance_low_mm < 7 < row.clearance_high_mm
        np.testing.assert_allclose([row.closest_r_mm, row.closest_a_mm, row.closest_s_mm], [-15, 0, 10], atol=2.1)
    assert (table.lesion_distance_mm["strayed"], table.clearance_mm["through"]) == (0, 0)
    # Without guided tracking, a bundle that is not where the template has it may have been lost as well as pushed.
    assert table.lesion_relation.dropna().to_dict() == {"plain": "untouched", "through": "passing through"}
    assert np.isnan(table.clearance_mm["lone"])


@pytest.fixture(scope="module")
def patient(fascicle, tmp_path_factory):
    """A run with a lesion 6 mm from the true left corticospinal tract."""
    folder = tmp_path_factory.mktemp("patient")
    fascicle("phantom", "-o", folder)
    fascicle("select", folder / "truth.trx", "--bundle", "CST_L", "-o", folder / "truth.tck")
    truth = nib.streamlines.load(folder / "truth.tck").streamlines.get_data()
    way = np.median(truth, axis=0) - np.outer(np.arange(0, 30, 0.1), [1, 0, 0])
    centre = way[np.argmax(KDTree(truth).query(way)[0] >= 14)]
    lesion = ["--lesion", ball(folder / "lesion.nii", centre, 8), "--only", "CST_L,CST_R", "--seed-count", 100]
    fascicle("run", folder / "dwi.nii.gz", "--template", folder / "template.trx", *lesion, "-o", folder)
    return folder


def test_a_run_finds_the_known_distance_on_the_phantom(patient):
    left = pd.read_csv(patient / "measures.csv", index_col="bundle").loc["CorticospinalTract_L"]
    assert left.clearance_mm == pytest.approx(6, abs=1) and left.clearance_low_mm < 6 < left.clearance_high_mm
    assert left.lesion_relation == "untouched"
