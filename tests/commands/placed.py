"""Streamlines, images and transforms as other people's libraries write and read them."""

import nibabel
import numpy as np
import SimpleITK as sitk
from nibabel.affines import apply_affine
from trx import trx_file_memmap

LPS = np.array([-1.0, -1.0, 1.0])


def write_lines(path, lines):
    path.parent.mkdir(exist_ok=True)
    nibabel.streamlines.save(nibabel.streamlines.Tractogram(lines, affine_to_rasmm=np.eye(4)), path)
    return path


def write_bundles(folder, bundles):
    for name, lines in bundles.items():
        write_lines(folder / f"{name}.tck", lines)
    return folder


def read_points(path):
    return nibabel.streamlines.load(path).streamlines.get_data()


def read_trx(path):
    """The streamlines, the groups and the line arrays."""
    trx = trx_file_memmap.load(str(path))
    groups = {name: np.array(members) for name, members in trx.groups.items()}
    arrays = {name: np.array(values).ravel() for name, values in trx.data_per_streamline.items()}
    return [np.array(line) for line in trx.streamlines], groups, arrays


def write_image(path, values, affine):
    nibabel.save(nibabel.Nifti1Image(values.astype(np.float32), affine), path)
    return path


def centres(shape, affine):
    return apply_affine(affine, np.indices(shape).reshape(3, -1).T)


def cube(side, spacing):
    """The shape and affine of a grid around the origin."""
    affine = np.diag([spacing, spacing, spacing, 1.0])
    affine[:3, 3] = -spacing * (side - 1) / 2
    return (side,) * 3, affine


def through_itk(transform, points):
    """ITK's direction: from the target of our transform back to its source."""
    transform = transform if isinstance(transform, sitk.Transform) else sitk.ReadTransform(str(transform))
    return np.array([transform.TransformPoint(point) for point in (points * LPS).tolist()]) * LPS


def write_affine(path, linear, shift=(0, 0, 0)):
    """A transform that takes the RAS point p to linear @ p + shift."""
    forward = sitk.AffineTransform((LPS[:, None] * linear * LPS).ravel().tolist(), (LPS * shift).tolist())
    sitk.WriteTransform(forward.GetInverse(), str(path))
    return path


def bend(points, height=3.0, phase=0.0):
    return points + height * np.sin(points[:, [1, 2, 0]] / 22 + phase)


def rms(gaps):
    return np.sqrt((gaps**2).sum(-1).mean())


def arc(start, via, end, random, count=40, spread=1.5):
    """A bundle of parabolas, half of them reversed."""
    t = np.linspace(0, 1, 30)[:, None]
    line = (1 - t) ** 2 * start + 2 * t * (1 - t) * np.array(via) + t**2 * end
    return [(line + random.normal(0, spread, 3))[:: random.choice([1, -1])] for _ in range(count)]
