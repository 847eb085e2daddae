"""Time and memory to load a million streamlines, beside nibabel (trk) and VTK (vtp).

Ours is the whole `info` command, which also checks and measures every streamline. A peer's time is its reading call
alone, without starting Python. `python benches/loading.py [STREAMLINES]`
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import FASCICLE, fascicle, timed

# Each file, how VTK is to write it, and the least ratio of the peer's time to ours.
CASES = {"lines.trk": ("", 3.0), "raw.vtp": ("raw", 1.0), "zlib_base64.vtp": ("default", 1.0)}
MOST_MEMORY = 1.5


def make(folder: Path, count: int) -> None:
    import numpy as np
    import vtk
    from vtk.util.numpy_support import numpy_to_vtk

    random = np.random.default_rng(0)
    offsets = np.r_[0, np.cumsum(random.integers(10, 40, count))]
    points = 80 * np.sin(np.cumsum(random.normal(0.01, 0.004, (offsets[-1], 3)), axis=0)).astype("f4")
    data, cells = vtk.vtkPolyData(), vtk.vtkCellArray()
    data.SetPoints(vtk.vtkPoints())
    data.GetPoints().SetData(numpy_to_vtk(points))
    cells.SetData(numpy_to_vtk(offsets, deep=True), numpy_to_vtk(np.arange(offsets[-1]), deep=True))
    data.SetLines(cells)
    for name, (storage, _) in CASES.items():
        if storage:
            writer = vtk.vtkXMLPolyDataWriter()
            writer.SetCompressionLevel(1)
            if storage == "raw":
                writer.EncodeAppendedDataOff()
                writer.SetCompressorTypeToNone()
            writer.SetInputData(data)
            writer.SetFileName(str(folder / name))
            writer.Write()
    grid = "sizes: 2 2 2\nspace: RAS\nspace directions: (-100,9,0) (9,100,0) (0,0,110)\nspace origin: (50,-50,-50)"
    (folder / "grid.nrrd").write_text(f"NRRD0005\ntype: uchar\ndimension: 3\n{grid}\nencoding: text\n\n{'0 ' * 8}")
    fascicle("convert", folder / "raw.vtp", folder / "lines.trk", "--reference", folder / "grid.nrrd")


def peer(path: Path) -> None:
    import nibabel as nib
    import vtk

    start = time.perf_counter()
    if path.suffix == ".trk":
        count = len(nib.streamlines.load(path).streamlines)
    else:
        reader = vtk.vtkXMLPolyDataReader()
        reader.SetFileName(str(path))
        reader.Update()
        count = reader.GetOutput().GetNumberOfLines()
    print(time.perf_counter() - start, count)


def apart(*arguments: object) -> str:
    """Runs a step in its own process, since a child's peak memory starts from its parent's."""
    return subprocess.check_output([sys.executable, __file__, *map(str, arguments)], text=True)


def main(count: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        apart("make", folder, count)
        for name, (_, least) in CASES.items():
            path = Path(folder) / name
            summary, ours = fascicle("info", path), timed(FASCICLE, "info", path, "--vtk-space=ras", repeats=3)
            seconds, found = min(tuple(map(float, apart("peer", path).split())) for _ in range(3))
            assert found == summary["streamlines"] == count
            megabytes = (12 * summary["points"] + 8 * count) / 2**20
            print(
                f"{name:16} ours {ours.seconds:.2f} s ({ours.cpu_seconds:.2f} CPU), peer {seconds:.2f} s: "
                f"{seconds / ours.seconds:.1f} times as fast (target {least}); {ours.megabytes:.0f} MB is "
                f"{ours.megabytes / megabytes:.2f} times their size (target {MOST_MEMORY})"
            )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["make", folder, count]:
            make(Path(folder), int(count))
        case ["peer", path]:
            peer(Path(path))
        case given:
            main(int(given[0]) if given else 1_000_000)
