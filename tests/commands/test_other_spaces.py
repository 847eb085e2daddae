"""Every command that lays a region, a map or labels on a subject tells when they lie elsewhere, and only then."""

import nibabel as nib
import numpy as np
import pytest

SHIFTS_MM = {"here": (0, 0, 0), "aside": (50, 50, 30), "away": (300, 0, 0)}


@pytest.fixture(scope="module")
def head(fascicle, tmp_path_factory):
    """The phantom, with images of it in a folder for each shift."""
    folder = tmp_path_factory.mktemp("head")
    fascicle("phantom", "--voxel-size", 4, "--directions", 12, "-o", folder)
    fascicle("fit", "dwi.nii.gz", "--model", "sticks", "--max-fibres", 1, "-o", "fit", cwd=folder)
    scan = nib.load(folder / "fit/fa.nii.gz")
    fa = scan.get_fdata()
    x, y, z = (axis - side / 2 for axis, side in zip(np.indices(fa.shape), fa.shape, strict=True))
    brain = fa > 0
    images = {"fa": fa, "mask": brain, "ball": (x - 4) ** 2 + y**2 + z**2 < 9}
    images["labels"] = brain * (1 + (x > 0) + 2 * (y > 0))
    for place, shift in SHIFTS_MM.items():
        (folder / place).mkdir()
        affine = nib.affines.from_matvec(np.eye(3), shift) @ scan.affine
        for name, values in images.items():
            nib.save(nib.Nifti1Image(np.float32(values), affine), folder / place / f"{name}.nii")
    nib.save(nib.Nifti1Image(np.float32(fa * (x > 0)), scan.affine), folder / "half.nii")
    return folder


def complaints(fascicle, head, line):
    warnings = fascicle(*line.split(), cwd=head)["warnings"]
    return [text for text in warnings if "lie on" in text or "space" in text]


@pytest.mark.parametrize(
    ("line", "places"),
    [
        ("measure truth.trx --lesion {}/ball.nii -o out.csv", "aside away"),
        ("measure --labels here/labels.nii --map {}/fa.nii -o out.csv", "aside away"),
        ("bundle truth.trx --template template.trx --lesion {}/ball.nii -o out.trx", "away"),
        ("select truth.trx --exclude {}/ball.nii -o out.trx", "aside away"),
        ("track fit/tensor.nrrd --seed-count 50 --exclude {}/ball.nii -o out.trx", "aside away"),
        ("track fit/tensor.nrrd --seed-count 50 --seeds {}/mask.nii -o out.trx", "aside"),
        ("track fit/tensor.nrrd --seed-count 50 --mask {}/mask.nii -o out.trx", "aside"),
        ("connect truth.trx --labels here/labels.nii --method nearest --map {}/fa.nii -o out", "aside"),
        ("regions fit/peaks.nii.gz --mask here/ball.nii --map {}/fa.nii --table out.csv -o out.nii", "away"),
    ],
)
def test_an_image_in_another_space_is_told(fascicle, head, line, places):
    assert not complaints(fascicle, head, line.format("here"))
    for place in places.split():
        assert complaints(fascicle, head, line.format(place)), place


def test_the_background_of_a_map_is_told_and_that_of_a_mask_is_not(fascicle, head):
    assert "is zero in" in complaints(fascicle, head, "measure truth.trx --map half.nii -o out.csv")[0]
    assert not complaints(fascicle, head, "measure truth.trx --map here/fa.nii here/ball.nii -o out.csv")


def test_new_bundles_in_another_space_than_their_template_are_told(fascicle, head):
    lines = [np.float32([[x, 0, 0], [x, 20, 30]]) for x in range(10)]
    for shift in (0, 300):
        tracts = nib.streamlines.Tractogram([line + shift for line in lines], affine_to_rasmm=np.eye(4))
        nib.streamlines.save(tracts, head / "own.tck")
        assert len(complaints(fascicle, head, "template own.tck --add-to template.trx -o out.trx")) == (shift > 0)


@pytest.mark.parametrize("line", ["connect --method nearest -o out", "query --through 1 -o out.trx"])
def test_a_displaced_parcellation_is_told_and_one_that_lacks_a_part_is_not(fascicle, tmp_path, line):
    """The brain is a ball of 65 mm, and its streamlines are chords."""
    ends = np.random.default_rng(0).normal(size=(200, 2, 3))
    ends *= 62 / np.linalg.norm(ends, axis=2, keepdims=True)
    lines = np.linspace(ends[:, 0], ends[:, 1], 20, axis=1, dtype=np.float32)
    nib.streamlines.save(nib.streamlines.Tractogram(lines, affine_to_rasmm=np.eye(4)), tmp_path / "chords.tck")
    x, y, z = 4 * np.indices((41, 41, 41)) - 80
    labels = np.float32((x**2 + y**2 + z**2 < 65**2) * (1 + (x > 0)))
    command, options = line.split(" ", 1)
    for values, shift in [(labels, 0), (labels * (z > -35), 0), (labels, 30)]:
        affine = nib.affines.from_matvec(4 * np.eye(3), [-80, shift - 80, -80])
        nib.save(nib.Nifti1Image(values, affine), tmp_path / "labels.nii")
        told = complaints(fascicle, tmp_path, f"{command} chords.tck --labels labels.nii {options}")
        assert any("labels seem not to lie on" in text for text in told) == (shift > 0)
