"""A head of fluid, grey and white matter that can be scanned in any pose, so that every correction has a known answer."""

from functools import cache

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine, from_matvec
from scan_helpers import phantoms
from scipy import ndimage
from scipy.spatial.transform import Rotation

SHAPE = (40, 48, 36)
AFFINE = from_matvec(np.diag([-3.5, 3.5, 3.5]), [68.25, -82.25, -61.25])
RADII = np.array([54.0, 66.0, 50.0])
WORLD = apply_affine(AFFINE, np.moveaxis(np.indices(SHAPE), 0, -1))
BRAIN = np.linalg.norm(WORLD / RADII, axis=-1) < 0.85
PROBES = WORLD[BRAIN][::50]


@cache
def texture(person):
    values = ndimage.gaussian_filter(np.random.default_rng(person).normal(size=(72, 72, 72)), 1.9)
    return values / values.std()


def tissues(points, person=1):
    """The shares of fluid, grey and white matter."""
    level = ndimage.map_coordinates(texture(person), np.moveaxis(points, -1, 0) / 2.5 + 36, order=1)
    inside = np.clip((1 - np.linalg.norm(points / RADII, axis=-1)) * 12, 0, 1)
    fluid, white = 1 / (1 + np.exp(3 * (level + 1.1))), 1 / (1 + np.exp(3 * (0.1 - level)))
    return fluid * inside, (1 - fluid - white) * inside, white * inside


def fibres(points):
    """Straight lines that fan out from a point outside the head."""
    return phantoms.unit(points - [-60, -30, -50])


def signal(points, gradient, person=1):
    (fluid, grey, white), b = tissues(points, person), gradient[3]
    along = (fibres(points) @ gradient[:3]) ** 2
    return (
        2000 * fluid * np.exp(-3e-3 * b)
        + 1000 * grey * np.exp(-0.9e-3 * b)
        + 750 * white * np.exp(-b * (0.4e-3 + 1.1e-3 * along))
    )


def rigid(degrees, shift):
    return from_matvec(Rotation.from_rotvec(degrees, degrees=True).as_matrix(), shift)


def distortion(points):
    """In mm along y."""
    return 7 * np.exp(-((points - [0, 30, -10]) ** 2).sum(-1) / 1500) - 3 * np.sin(points[..., 0] / 40)


def scan(gradients, heads=None, eddy=0.0, polarity=0, person=1, snr=60):
    """The volumes, and the matrices that take the first one's points to where each shows them."""
    volumes, maps, source, stretch = [], [], WORLD.copy(), 1
    if polarity:
        for _ in range(12):
            source[..., 1] = WORLD[..., 1] - polarity * distortion(source)
        stretch = np.gradient(source[..., 1], 3.5, axis=1)
    for gradient, head in zip(gradients, [np.eye(4)] * len(gradients) if heads is None else heads):
        shear = np.eye(3) + eddy * np.sqrt(gradient[3] / 1000) * np.outer([0, 1, 0], gradient[:3])
        maps.append(from_matvec(shear) @ head)
        met = np.r_[gradient[:3] @ head[:3, :3], gradient[3]]
        seen = signal(apply_affine(np.linalg.inv(maps[-1]), source), met, person)
        volumes.append(seen * stretch / np.linalg.det(shear))
    return phantoms.noisy(np.stack(volumes, -1), snr, seed=polarity + 1), np.array(maps)


def save(path, values, gradients):
    return phantoms.save_scan(path, values, gradients, AFFINE)


def save_t1(path, pose=None, person=1, scalp=True):
    """At 2.5 mm, with its header moved by `pose`."""
    affine = from_matvec(np.eye(3) * 2.5, [-80, -90, -75])
    points = apply_affine(affine, np.moveaxis(np.indices((64, 72, 60)), 0, -1))
    fluid, grey, white = tissues(points, person)
    skin = np.exp(-(((np.linalg.norm(points / RADII, axis=-1) - 1.2) / 0.05) ** 2))
    values = 150 * fluid + 550 * grey + 900 * white
    values = phantoms.noisy(values + 1000 * skin, 60) if scalp else values
    nib.Nifti1Image(values.astype("f4"), affine if pose is None else pose @ affine).to_filename(path)
    return path
