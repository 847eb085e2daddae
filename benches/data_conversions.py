"""From a file or folder as it is published to the form that the benchmarks read. Each takes a source and a target."""

import gzip
import io
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine, from_matvec
from nibabel.processing import resample_from_to
from scipy.io import loadmat
from scoring.tracts import Tracts, write_trx
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

MNI_2MM = ((91, 109, 91), from_matvec(2 * np.eye(3), np.array([-90, -126, -72])))
# The clusters come with no image, so their grid is a placeholder.
CLUSTER_GRID = (from_matvec(np.eye(3), np.full(3, -128.0)), (256, 256, 256))
# The face in xa30's T1: all voxels from the first index forwards that are also below the second.
FACE_CORNERS = ((62, 68), (84, 76), (96, 93))


class FetchError(Exception):
    pass


def call(*command: object) -> None:
    try:
        done = subprocess.run(list(map(str, command)), capture_output=True, text=True, errors="replace", check=False)
    except FileNotFoundError:
        raise FetchError(f"{command[0]} is not installed. Install it, and try again.") from None
    if done.returncode:
        raise FetchError(f"{command[0]} failed: {(done.stderr or done.stdout).strip()}")


def from_dicom(series: Path, stem: Path, endings: tuple[str, ...] = (".nii.gz", ".bval", ".bvec")) -> None:
    """dcm2niix may write more, such as Philips' isotropic volume, which is left behind."""
    with tempfile.TemporaryDirectory() as folder:
        call("dcm2niix", "-g", "i", "-z", "i", "-b", "y", "-ba", "y", "-f", "scan", "-o", folder, series)
        for ending in endings:
            if not Path(folder, f"scan{ending}").exists():
                raise FetchError(f"dcm2niix made no {ending} file of {series.name}. Try its version 1.0.20220720.")
            shutil.move(Path(folder, f"scan{ending}"), f"{stem}{ending}")


def from_dicom_with_sidecar(series: Path, stem: Path) -> None:
    from_dicom(series, stem, (".nii.gz", ".bval", ".bvec", ".json"))


def faceless_t1(series: Path, stem: Path) -> None:
    from_dicom(series, stem, (".nii.gz",))
    image: Any = nib.load(f"{stem}.nii.gz")
    values = np.array(image.dataobj)
    for front, top in FACE_CORNERS:
        values[:, front:, :top] = 0
    nib.Nifti1Image(values, image.affine, image.header).to_filename(f"{stem}.nii.gz")


def to_percent(source: Path, target: Path) -> None:
    """A map of shares, on a grid of 2 mm. FSL stores the whole as 1, 100 or 10,000."""
    image: Any = nib.load(source)
    values = image.get_fdata()
    whole = next((whole for whole in (1, 100) if values.max() < 1.01 * whole), 10_000)
    coarse = resample_from_to(nib.Nifti1Image(values * (100 / whole), image.affine), MNI_2MM, order=1)
    nib.Nifti1Image(np.rint(coarse.get_fdata()).astype(np.uint8), MNI_2MM[1]).to_filename(target)


def from_tiny_track(source: Path, target: Path) -> None:
    """DSI Studio's .tt.gz. A streamline is its count of coordinates and its first point, as 32-bit integers, and then a
    byte for each step along each axis; all in 32nds of a voxel."""
    matrices = loadmat(io.BytesIO(gzip.decompress(source.read_bytes())))
    packed, to_mni = matrices["track"].tobytes(), matrices["trans_to_mni"].reshape(4, 4).astype(float)
    lines, at = [], 0
    while at < len(packed):
        count, *first = np.frombuffer(packed, "<i4", 4, at).tolist()
        steps = np.frombuffer(packed, np.int8, count - 3, at + 16).reshape(-1, 3)
        lines.append(apply_affine(to_mni, np.vstack([first, steps]).cumsum(0) / 32))
        at += 16 + steps.size
    names = Path(f"{source}.txt").read_text().split()
    groups = {name: np.flatnonzero(matrices["cluster"] == number) for number, name in enumerate(names)}
    write_trx(target, Tracts(lines, groups), (to_mni, tuple(matrices["dimension"].ravel().tolist())))


def from_clusters(folder: Path, target: Path) -> None:
    """The geometry of one subject's clusters, with a group for each that has a streamline."""
    tracts = Tracts([])
    for path in sorted(folder.glob("cluster_*.vtp")):
        reader = vtkXMLPolyDataReader()
        reader.SetFileName(str(path))
        reader.Update()
        if (cluster := reader.GetOutput()).GetNumberOfLines():
            cells = cluster.GetLines()
            points = vtk_to_numpy(cluster.GetPoints().GetData())[vtk_to_numpy(cells.GetConnectivityArray())]
            tracts.groups[path.stem] = len(tracts.lines) + np.arange(cluster.GetNumberOfLines())
            tracts.lines += np.split(points, vtk_to_numpy(cells.GetOffsetsArray())[1:-1])
    if not tracts.lines:
        raise FetchError(f"{folder.name} has no streamlines in cluster_*.vtp. Is this the right repository?")
    write_trx(target, tracts, CLUSTER_GRID)
