"""Small bundles with known shapes, and their files by way of other people's readers and writers."""

import json
import zipfile

import nibabel as nib
import numpy as np
from trx.trx_file_memmap import load


def arc(centre, radius=30.0, points=60):
    """Steps of 1 mm along a circle in the y-z plane."""
    angles = (np.arange(points) - (points - 1) / 2) / radius
    return np.stack([0 * angles, np.sin(angles), np.cos(angles) - 1], 1) * radius + centre


def straight(start, end):
    return np.linspace(start, end, round(np.linalg.norm(np.subtract(end, start))) + 1)


def bundle(line, count, seed=0, spread=1.0):
    """Shifted copies, of which every other one is reversed."""
    shifts = np.random.default_rng(seed).normal(0, spread, (count, 3))
    return [(line + shift)[:: 1 - 2 * (index % 2)] for index, shift in enumerate(shifts)]


def save(path, lines, groups=None, line_data=None, point_data=None):
    points = np.vstack([np.empty((0, 3)), *lines]).astype("<f4")
    header = {"VOXEL_TO_RASMM": nib.affines.from_matvec(np.eye(3), [-200] * 3).tolist(), "DIMENSIONS": [400] * 3}
    header |= {"NB_VERTICES": len(points), "NB_STREAMLINES": len(lines)}
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("header.json", json.dumps(header))
        archive.writestr("positions.3.float32", points.tobytes())
        archive.writestr("offsets.uint64", np.cumsum([0, *map(len, lines)], dtype="<u8").tobytes())
        for name, members in (groups or {}).items():
            archive.writestr(f"groups/{name}.uint32", np.array(members, "<u4").tobytes())
        for folder, arrays in (("dps", line_data), ("dpv", point_data)):
            for name, values in (arrays or {}).items():
                archive.writestr(f"{folder}/{name}.float32", np.array(values, "<f4").tobytes())
    return path


class Read:
    def __init__(self, path):
        trx = load(str(path))
        self.lines = [np.array(line) for line in trx.streamlines]
        self.groups = {name: members.tolist() for name, members in trx.groups.items()}
        self.line_data = {name: np.array(values).ravel() for name, values in trx.data_per_streamline.items()}
        self.point_data = {name: values.get_data() for name, values in trx.data_per_vertex.items()}
        trx.close()

    def partition(self):
        return sorted(self.groups.values())


def save_image(path, values, voxel=2.0):
    """Centred on the origin, with its first axis running from right to left."""
    affine = np.diag([-voxel, voxel, voxel, 1])
    affine[:3, 3] = -affine[:3, :3] @ (np.array(values.shape[:3]) - 1) / 2
    nib.save(nib.Nifti1Image(values, affine), path)
    return path


def centres(shape, voxel=2.0):
    """The world position of each voxel of `save_image`."""
    return (np.moveaxis(np.indices(shape), 0, -1) - (np.array(shape) - 1) / 2) * [-voxel, voxel, voxel]


ODD_LINES = [
    np.array([[1.0, 2, 3]]),
    np.ones((5, 3)),
    np.array([[0, 0, 0], [0, 0, 0.01]]),
    np.array([[0.0, 0, 0], [0, 0, 0], [4, 0, 0], [4, 0, 0], [4, 3, 0]]),
]
