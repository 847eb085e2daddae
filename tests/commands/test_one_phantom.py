"""One phantom, stored in every orientation and format, gives the same tensors and tracts in the world."""

import nibabel as nib
import numpy as np
import pytest
from file_tools import (
    assert_same_lines,
    axes_of,
    gradient_keys,
    load_lines,
    oblique,
    our_tensors,
    save_fsl_scan,
    save_nifti,
    save_nrrd,
    some_gradients,
)
from scipy.spatial.transform import Rotation

CENTRE = np.array([31.0, -12.0, 8.0])
STORAGES = {
    "ras": (np.eye(3), (0, 0, 0)),
    "las": (np.diag([-1, 1, 1]), (0, 0, 0)),
    "sagittal": (((0, -1, 0), (0, 0, 1), (-1, 0, 0)), (0, 0, 0)),
    "oblique": (np.eye(3), (25, -17, 38)),
}
SHAPE = (30, 21, 15)
RADIUS = 12


def fibre_at(points):
    """Helices about a slanted axis, which have a hand and so cannot be mirrored unnoticed."""
    axis = Rotation.from_rotvec([0.4, 0.7, 0.1]).apply([0, 0, 1])
    directions = axis + np.cross(axis, points - CENTRE) / 25
    return directions / np.linalg.norm(directions, axis=-1, keepdims=True)


def tensor_at(points):
    fibres = fibre_at(points)
    return 3e-4 * np.eye(3) + 1.4e-3 * fibres[..., :, None] * fibres[..., None, :]


@pytest.mark.parametrize("name", ["scan.nii", "scan.nrrd"])
@pytest.mark.parametrize("storage", STORAGES)
def test_tensors_and_tracts_are_the_phantoms_own(fascicle, tmp_path, storage, name):
    affine, (b_values, directions) = oblique(*STORAGES[storage]), some_gradients(20)
    affine[:3, 3] = CENTRE - affine[:3, :3] @ (np.array(SHAPE) - 1) / 2
    tensors = tensor_at(nib.affines.apply_affine(affine, np.moveaxis(np.indices(SHAPE), 0, -1)))
    signal = 1000 * np.exp(-np.einsum("v,vi,...ij,vj->...v", b_values, directions, tensors, directions))
    if name == "scan.nii":
        save_fsl_scan(tmp_path / name, signal, affine, b_values, directions)
    else:
        keys = gradient_keys(b_values, directions, axes_of(affine))
        save_nrrd(tmp_path / name, signal, affine, keys, space="LPS", list_axis=0, frame=axes_of(affine))
    # The mask has a grid of its own.
    ball = np.linalg.norm(np.indices((41, 41, 41)) - 20, axis=0) <= RADIUS
    mask = save_nifti(tmp_path / "ball.nii", ball.astype("u1"), nib.affines.from_matvec(np.eye(3), CENTRE - 20))

    fascicle("fit", tmp_path / name, "-o", tmp_path / "fit", "--mask", mask)
    fitted = our_tensors(fascicle, tmp_path / "fit/tensor.nrrd", tmp_path)
    inside = fitted[..., 0, 0] > 0
    assert inside.sum() > 900
    assert np.abs(fitted - tensors)[inside].max() < 1e-6

    np.savetxt(tmp_path / "seeds.txt", CENTRE + np.array([[3, 1, -2], [-4, 2, 1], [0, -5, 3]]))
    for source in (name, "fit/tensor.nrrd"):
        fascicle(
            "track",
            tmp_path / source,
            "-o",
            tmp_path / "a.tck",
            "--mask",
            mask,
            "--min-length",
            5,
            "--seed-points",
            tmp_path / "seeds.txt",
        )
        lines = load_lines(tmp_path / "a.tck")
        assert len(lines) == 3
        for line, seed in zip(lines, np.loadtxt(tmp_path / "seeds.txt"), strict=True):
            start = np.linalg.norm(line - seed, axis=1).argmin()
            assert_same_lines([line[start:]], [true_course(line[start:])], mm=0.1)


def true_course(line):
    """The phantom's fibre from the line's first point, in steps as long as the line's."""
    points = [line[0].astype(float)]
    sign = np.sign(fibre_at(line[0]) @ (line[1] - line[0]))
    for step in sign * np.linalg.norm(np.diff(line, axis=0), axis=1):
        points.append(points[-1] + step * fibre_at(points[-1] + step / 2 * fibre_at(points[-1])))
    return np.array(points)
