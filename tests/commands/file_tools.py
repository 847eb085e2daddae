"""Other people's readers and writers, and the made-up data, that the tests of file formats share."""

import nibabel as nib
import numpy as np
import SimpleITK as sitk
import vtk
from scipy.interpolate import RBFInterpolator
from scipy.spatial.transform import Rotation
from trx import trx_file_memmap
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

LPS = np.diag([-1.0, -1.0, 1.0])
SHAPE = (41, 50, 33)
TENSOR = 1e-3 * np.array([[1, 0.3, 0.2], [0.3, 0.7, 0.1], [0.2, 0.1, 0.5]])


def oblique(axes=((-1, 0, 0), (0, 1, 0), (0, 0, 1)), degrees=(11, -17, 8)):
    """An asymmetric, anisotropic voxel-to-world matrix whose voxel axes start as `axes`."""
    turn = Rotation.from_euler("xyz", degrees, degrees=True).as_matrix()
    return nib.affines.from_matvec(turn @ np.transpose(axes) * [1.3, 1.9, 2.7], [31.0, -52.5, -17.25])


GRIDS = {
    "las": oblique(degrees=(0, 0, 0)),
    "ras": oblique(np.eye(3), (0, 0, 0)),
    "sagittal": oblique(((0, -1, 0), (0, 0, 1), (-1, 0, 0)), (4, 0, -3)),
    "oblique": oblique(),
}


def axes_of(affine):
    return affine[:3, :3] / np.linalg.norm(affine[:3, :3], axis=0)


def fsl_axes(affine):
    return axes_of(affine) * [-1 if np.linalg.det(affine) > 0 else 1, 1, 1]


def some_lines(affine):
    voxels = np.random.default_rng(1).uniform(1, 30, (14, 3))
    return np.split(nib.affines.apply_affine(affine, voxels).astype("f4"), [2, 7, 10])


def assert_same_lines(found, expected, mm=1e-3):
    assert [len(line) for line in found] == [len(line) for line in expected]
    assert np.abs(np.vstack(list(found)) - np.vstack(list(expected))).max() <= mm


def save_tck(path, lines):
    nib.streamlines.save(nib.streamlines.Tractogram(lines, affine_to_rasmm=np.eye(4)), path)
    return path


def save_nifti(path, values, affine, kind=nib.Nifti1Image):
    nib.save(kind(values, affine), path)
    return path


def polydata(lines, point_data=(), line_data=()):
    data, points, cells = vtk.vtkPolyData(), vtk.vtkPoints(), vtk.vtkCellArray()
    points.SetData(numpy_to_vtk(np.vstack(lines), deep=True))
    for indices in np.split(np.arange(points.GetNumberOfPoints()), np.cumsum([len(line) for line in lines])[:-1]):
        cells.InsertNextCell(len(indices), indices.tolist())
    data.SetPoints(points)
    data.SetLines(cells)
    for owner, arrays in ((data.GetPointData(), point_data), (data.GetCellData(), line_data)):
        for name, values in dict(arrays).items():
            array = numpy_to_vtk(values, deep=True)
            array.SetName(name)
            owner.AddArray(array)
    return data


def save_polydata(path, data, *settings):
    """Each setting is the name of a method of VTK's writer, or that and its argument."""
    writer = vtk.vtkXMLPolyDataWriter() if path.suffix == ".vtp" else vtk.vtkPolyDataWriter()
    for method, *arguments in ([setting] if isinstance(setting, str) else setting for setting in settings):
        getattr(writer, method)(*arguments)
    writer.SetInputData(data)
    writer.SetFileName(str(path))
    assert writer.Write()
    return path


def load_polydata(path):
    reader, complaints = vtk.vtkXMLPolyDataReader() if path.suffix == ".vtp" else vtk.vtkPolyDataReader(), []
    for event in ("ErrorEvent", "WarningEvent"):
        reader.AddObserver(event, lambda *_: complaints.append(path))
    reader.SetFileName(str(path))
    reader.Update()
    assert not complaints
    return reader.GetOutput()


def arrays_of(owner):
    arrays = map(owner.GetArray, range(owner.GetNumberOfArrays()))
    return {array.GetName(): vtk_to_numpy(array) for array in arrays if array}


def load_lines(path):
    """The streamlines as the format's usual reader gives them."""
    if path.suffix in (".vtk", ".vtp"):
        data = load_polydata(path)
        points, cells = vtk_to_numpy(data.GetPoints().GetData()), data.GetLines()
        return np.split(points[vtk_to_numpy(cells.GetConnectivityArray())], vtk_to_numpy(cells.GetOffsetsArray())[1:-1])
    tractogram = trx_file_memmap.load(str(path)) if path.suffix == ".trx" else nib.streamlines.load(path)
    return [np.array(line, "f4") for line in tractogram.streamlines]


class Spline:
    """A thin-plate spline file, solved by SciPy: Slicer reads this class, and SimpleITK does not."""

    def __init__(self, text):
        source, target = (np.array(line.split()[1:], float).reshape(-1, 3) for line in text.splitlines()[-2:])
        self.solved = RBFInterpolator(source, target, kernel="linear", degree=1)

    def TransformPoint(self, point):
        return self.solved([point])[0]


def load_transform(path):
    """The map from target to source, in LPS."""
    if path.suffix == ".tfm" and "Transform: ThinPlateSpline" in path.read_text():
        return Spline(path.read_text())
    if path.suffix in (".tfm", ".mat", ".h5"):
        return sitk.ReadTransform(str(path))
    return sitk.DisplacementFieldTransform(sitk.ReadImage(path, sitk.sitkVectorFloat64))


def our_lines(fascicle, path, folder, *options):
    """The streamlines as Fascicle reads them."""
    fascicle("convert", path, folder / "seen.tck", *options)
    return load_lines(folder / "seen.tck")


def our_image(fascicle, path, folder, *options):
    fascicle("convert", path, folder / "seen.nii", *options)
    return nib.load(folder / "seen.nii", mmap=False)


def our_tensors(fascicle, path, folder, *options):
    """World tensors as 3 x 3 matrices."""
    return our_image(fascicle, path, folder, *options).get_fdata()[..., [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]


def save_nrrd(path, values, affine, fields=(), *, space="RAS", list_axis=3, kind="list", frame=None):
    """Written out by hand, so that the header holds just what a test asks for. `frame` is in RAS."""
    signs = np.array([1 if letter in "RAS" else -1 for letter in space])

    def brackets(columns):
        return ["(" + ",".join(map(repr, (signs * column).tolist())) + ")" for column in columns.T]

    directions, kinds = brackets(affine[:3, :3]), ["space"] * 3
    if values.ndim == 4:
        values = np.moveaxis(values, 3, list_axis)
        directions.insert(list_axis, "none")
        kinds.insert(list_axis, kind)
    header = [
        "NRRD0005",
        "type: float",
        f"dimension: {values.ndim}",
        f"space: {space}",
        f"sizes: {' '.join(map(str, values.shape))}",
        f"space directions: {' '.join(directions)}",
        f"kinds: {' '.join(kinds)}",
        "endian: big",
        "encoding: raw",
        f"space origin: {brackets(affine[:3, 3:])[0]}",
        *([] if frame is None else [f"measurement frame: {' '.join(brackets(frame))}"]),
        *fields,
    ]
    path.write_bytes("\n".join([*header, "", ""]).encode() + values.astype(">f4").tobytes("F"))
    return path


def gradient_keys(b_values, directions, frame):
    vectors = directions @ frame * np.sqrt(b_values / b_values.max())[:, None]
    keys = [f"DWMRI_gradient_{index:04}:={x} {y} {z}" for index, (x, y, z) in enumerate(vectors)]
    return ["modality:=DWMRI", f"DWMRI_b-value:={b_values.max()}", *keys]


def some_gradients(count=12):
    """Two shells after one unweighted volume, with directions in the world."""
    directions = np.random.default_rng(2).normal(size=(count, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return np.r_[0.0, np.resize([1000.0, 2000.0], count)], np.r_[np.zeros((1, 3)), directions]


def save_fsl_scan(path, values, affine, b_values, directions):
    np.savetxt(path.with_suffix(".bval"), b_values[None], "%g")
    np.savetxt(path.with_suffix(".bvec"), (directions @ fsl_axes(affine)).T, "%.8f")
    return save_nifti(path, values.astype("f4"), affine)


def said(summary):
    return " ".join(summary["warnings"])


def save_spline(path, prefix=""):
    source = np.mgrid[-20:21:20, -20:21:20, -20:21:20].reshape(3, -1).T
    target = source + 2 * np.sin(source[:, [1, 2, 0]] / 15)
    lines = [f"Transform: {prefix}ThinPlateSplineKernelTransform_double_3_3"]
    lines += [
        f"{key}: {' '.join(map(str, points.ravel()))}"
        for key, points in [("Parameters", source), ("FixedParameters", target)]
    ]
    path.write_text("\n".join(["#Insight Transform File V1.0", "#Transform 0", *lines, ""]))
    return path
