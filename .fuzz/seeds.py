"""Fills .fuzz/corpus with small valid files for each target: `python .fuzz/seeds.py PATH/TO/fascicle`."""

import bz2
import struct
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import h5py

CORPUS = Path(__file__).with_name("corpus")
POLYDATA = """# vtk DataFile Version 3.0
SPACE=LPS
ASCII
DATASET POLYDATA
POINTS 5 float
0 0 0 1 2 3 4 5 6 7 8 9 3 2 1
VERTICES 1 2
1 0
LINES 2 7
3 0 1 2
2 4 3
CELL_DATA 3
FIELD FieldData 2
bundle 1 3 int
0 1 2
flag 1 3 bit
0 1 0
METADATA
INFORMATION 0

POINT_DATA 5
SCALARS FA double 1
LOOKUP_TABLE default
.1 .2 .3 .4 .5
"""
SCAN = (
    "modality:=DWMRI\nDWMRI_b-value:=1000\nDWMRI_gradient_0000:=0 0 0\nDWMRI_NEX_0000:=4\n"
    "DWMRI_B-matrix_0004:=1 0 0 0 0 0\nDWMRI_gradient_0005:=0 1 0\n"
)
SEGMENTS = "Segment0_Name:=A\nSegment0_Layer:=1\nSegment0_LabelValue:=1\nSegment0_Color:=1 0 0\n"
ITK = "#Insight Transform File V1.0\n"
AFFINE = "Transform: AffineTransform_double_3_3\nParameters: 1 0 0 0 1 0 0 0 1 1 2 3\nFixedParameters: 0 0 0\n"
LANDMARKS = "0 0 0 9 0 0 0 9 0 0 0 9 9 9"


def mif(datatype: str, keys: str) -> str:
    placing = "transform: 1,0,0,1\ntransform: 0,1,0,2\ntransform: 0,0,1,3"
    header = f"mrtrix image\ndim: 2,1,1,6\nvox: 1,2,3,nan\nlayout: -1,+3,+2,+0\ndatatype: {datatype}\n{placing}"
    return f"{header}\n{keys}\nEND\n".ljust(448, "\1")


TEXTS = {
    "itk_text": [
        ITK + "Transform: CompositeTransform_double_3_3\n" + AFFINE * 2,
        ITK + "Transform: Euler3DTransform_float_3_3\nParameters: 1 0 0 1 2 3\nFixedParameters: 0 0 0 1\n",
        (
            f"{ITK}Transform: ThinPlateSplineKernelTransform_double_3_3\n"
            f"Parameters: {LANDMARKS} 9\nFixedParameters: {LANDMARKS} 8\n"
        ),
        ITK + "Transform: DisplacementFieldTransform_double_3_3\nParameters: 1 2 3 4 5 6\n"
        "FixedParameters: 2 1 1 0 0 0 1 1 1 1 0 0 0 1 0 0 0 1\n",
        f"{ITK}Transform: BSplineTransform_double_3_3\nParameters:{' 1' * 192}\nFixedParameters: 4 4 4 0 0 0 9 9 9\n",
        "# command_history: mrregister\n1 0 0 5\n0 1 0 0\n0 0 1 0\n0 0 0 1\n",
    ],
    "mif": [
        mif("int16be", "dw_scheme: 0,0,0,0\n" + "dw_scheme: 0,1,0,1000\n" * 5 + "file: . 400"),
        mif("float32le", "scaling: 1,2\ncommand_history: sh2peaks a b\nfile: data.raw 4"),
        mif("bit", "file: . 400"),
    ],
    "markups": [
        (
            '{"markups":[{"coordinateSystem":"LPS","coordinateUnits":"um","controlPoints":[{"position":[1,2,3]}]},'
            '{"type":"ROI","center":[1,2,3],"size":[1,1,1],"orientation":[1,0,0,0,1,0,0,0,1]}]}'
        ),
        '# CoordinateSystem = LPS\n1,1.5,2,3,"a, b"\n',
    ],
    "gradients": ["5" + " 1000" * 6 + "|nan nan nan\n" + "0,6;0,8;0\n" * 6, "0\n" * 7 + "|" + "0,1,0,.5,1,0,0\n" * 3],
    "label_names": [
        "# LUT\n1 left 255 0 0 0\n2 Area 4\n",
        "index\tname\tcolor\n1\ta\t#ff0000\n",
        '1 9 9 9 1 1 1 "a b"',
        "1 L.IN Insula_L 255 0 0 255\n",
        '<atlas><type>Label</type><label index="1">a &amp; b</label></atlas>',
    ],
    "table": ['Study;\nid;age\n"a;b";3,5\n\'=1;\n', "sep=,\na,b\n1,2\n"],
}


def nrrd(kind: str, keys: str = "", data: str = "encoding: text\n\n" + "1 " * 12) -> str:
    return (
        "NRRD0005\ntype: short\ndimension: 4\nspace: LPS\nsizes: 6 2 1 1\nendian: big\nspace origin: (1,2,3)\n"
        f"space directions: none (2,0,0) (0,2,1) (0,0,3)\nkinds: {kind} space space space\n"
        f"measurement frame: (0,1,0) (1,0,0) (0,0,1)\n{keys}{data}"
    )


def matlab(name: str, code: int, count: int, content: bytes) -> bytes:
    return struct.pack("<5i", code, count, 1, 0, len(name) + 1) + name.encode() + b"\0" + content


def add(target: str, content: str | bytes) -> Path:
    (CORPUS / target).mkdir(parents=True, exist_ok=True)
    path = CORPUS / target / f"seed{len(list((CORPUS / target).glob('seed*')))}"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def main(scratch: Path) -> None:
    def convert(source: Path, name: str, *options: object) -> bytes:
        command = [sys.argv[1], "convert", source, scratch / name, *options]
        subprocess.run([str(word) for word in command], check=True, capture_output=True)
        return (scratch / name).read_bytes()

    for target, texts in TEXTS.items():
        for text in texts:
            add(target, text)
    add("itk_binary", convert(add("itk_text", ITK + AFFINE), "a.mat"))
    images = [add("nrrd", text) for text in (nrrd("list", SCAN), nrrd("list", SEGMENTS), nrrd("3D-symmetric-matrix"))]
    add("nrrd", nrrd("list", data="encoding: raw\nbyte skip: -1\ndata file: data.raw\n"))
    add("nrrd", nrrd("list", data="encoding: hex\n\n" + "0001" * 12))
    add("nrrd", nrrd("list", data="encoding: bzip2\n\n").encode() + bz2.compress(bytes(24)))
    placing = struct.pack(">h15f", 1, 1, 2, 3, -1, 0, 0, 0, 0, -1, 0, 1, 0, 4, 5, 6)
    add("mgh", (struct.pack(">7i", 1, 2, 1, 1, 6, 3, 0) + placing).ljust(332, b"\x3f"))
    for version in ("earliest", "latest"):
        with h5py.File(scratch / "a.h5", "w", libver=version) as file:
            file["TransformGroup/0/TransformType"] = [b"TranslationTransform_double_3_3"]
            file.create_dataset("TransformGroup/0/TransformParameters", data=[1.0, 2, 3], compression="gzip")
        add("itk_hdf5", (scratch / "a.h5").read_bytes())
    for image in images:
        for target, name in (("nifti", "a.nii"), ("nifti", "a.nii.gz"), ("nrrd", "a.nrrd")):
            add(target, convert(image, name))
    second = struct.pack("<i8s2h8q", 540, b"n+2\0\r\n\x1a\n", 2, 8, 3, 2, 2, 2, 1, 1, 1, 1)
    add("nifti", second.ljust(552, b"\0"))
    lines = add("vtk", POLYDATA)
    for storage in ("binary", "compressed", "base64", "text"):
        for target in ("vtk", "vtp", "trx"):
            version = "5.1" if storage in ("compressed", "text") else "4.2"
            add(target, convert(lines, f"a.{target}", "--storage", storage, "--vtk-version", version))
    with zipfile.ZipFile(scratch / "a.trx") as archive:
        add("trx", b"\xfe".join(part for name in archive.namelist() for part in (name.encode(), archive.read(name))))
    for target in ("trk", "tck", "tcs"):
        add(target, convert(lines, f"a.{target}", "--reference", images[0]))
    record = struct.pack("<4i3b", 6, 64, 64, 64, 1, -2, 3)
    sizes = matlab("dimension", 50, 3, b"\x09" * 3) + matlab("voxel_size", 50, 3, b"\x02" * 3)
    matrix = matlab("trans_to_mni", 50, 16, bytes([2, 0, 0, 1, 0, 2, 0, 1, 0, 0, 2, 1, 0, 0, 0, 1]))
    add("tiny_track", sizes + matrix + matlab("cluster", 50, 2, b"\0\1") + matlab("track", 50, 38, record * 2))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
