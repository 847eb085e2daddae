"""The library as a C or C++ programmer gets it: from the archive, unpacked far from where it was built."""

import ctypes
import json
import os
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
import vtk
from vtk.util.numpy_support import vtk_to_numpy

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
HEADER = (ROOT / "include/fascicle.h").read_text()
STRICT = ["-pedantic-errors", "-Wall", "-Wextra", "-Werror", "-g"]
HARNESS = ["-std=c99", *STRICT, *sorted(HERE.glob("*.c")), "-lm", "-pthread"]
HARNESS_TESTS = re.findall(r"void test_(\w+)", (HERE / "harness.h").read_text())
VALGRIND = ["valgrind", "--quiet", "--error-exitcode=9", "--leak-check=full", "--show-possibly-lost=no"]
VALGRIND += ["--errors-for-leak-kinds=definite,indirect", "--fair-sched=try"]

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these tests use the tools of Linux")


@pytest.fixture(scope="module")
def prefix(build, tool, tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    tool("cpack", "--config", build / "CPackConfig.cmake", "-B", folder)
    with tarfile.open(next(folder.glob("fascicle-*.tar.gz"))) as archive:
        archive.extractall(folder / "unpacked", filter="tar")
    return next((folder / "unpacked").iterdir()).rename(folder / "moved")


@pytest.fixture(scope="module")
def library(prefix):
    return next(prefix.glob("lib*/libfascicle.so"))


@pytest.fixture(scope="module")
def flags(library, tool):
    environment = {**os.environ, "PKG_CONFIG_PATH": str(library.parent / "pkgconfig")}
    found = tool("pkg-config", "--cflags", "--libs", "fascicle", env=environment).split()
    return [*found, f"-Wl,-rpath,{library.parent}"]


@pytest.fixture(scope="module")
def examples(prefix, tool, tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    warnings = [f"-DCMAKE_{language}_FLAGS=-Wall -Wextra -Werror" for language in ("C", "CXX")]
    tool(
        "cmake", "-S", prefix / "share/doc/Fascicle/examples", "-B", folder, f"-DCMAKE_PREFIX_PATH={prefix}", *warnings
    )
    tool("cmake", "--build", folder)
    return folder


def test_the_harness_passes_under_address_sanitizer_and_the_library_prints_nothing(flags, tool, tmp_path):
    tool("cc", *HARNESS, "-fsanitize=address,undefined", *flags, "-o", tmp_path / "harness")
    assert tool(tmp_path / "harness", cwd=tmp_path) == f"{len(HARNESS_TESTS)} passed, 0 failed\n"


def test_the_harness_is_clean_under_valgrind(flags, tool, tmp_path):
    """Valgrind also sees the library's own reads and writes, but would take minutes over the whole path."""
    tool("cc", *HARNESS, *flags, "-o", tmp_path / "harness")
    quick = [name for name in HARNESS_TESTS if name not in ("whole_path", "own_streamlines")]
    assert tool(*VALGRIND, tmp_path / "harness", *quick, cwd=tmp_path) == f"{len(quick)} passed, 0 failed\n"


def test_the_cpp_wrapper_is_strict_cpp11_and_clean_under_valgrind(flags, tool, tmp_path):
    tool(
        "c++", "-std=c++11", *STRICT, "-Wconversion", "-Wshadow", HERE / "wrapper.cpp", *flags, "-o", tmp_path / "test"
    )
    assert tool(*VALGRIND, tmp_path / "test", cwd=tmp_path) == ""


def test_the_library_exports_just_the_header_under_its_soname(library, fascicle, tool):
    exported = {line.split()[-1] for line in tool("nm", "--dynamic", "--defined-only", library).splitlines()}
    assert exported == set(re.findall(r"\b(fsc_\w+)\(", HEADER))
    loaded = ctypes.CDLL(str(library))
    assert f"[libfascicle.so.{loaded.fsc_abi_version()}]" in tool("readelf", "--dynamic", library)
    loaded.fsc_version.restype = ctypes.c_char_p
    version = tool("pkg-config", "--modversion", library.parent / "pkgconfig/fascicle.pc").strip()
    assert loaded.fsc_version().decode() == version == fascicle.attempt("--version").stdout.split()[-1]


@pytest.mark.parametrize(
    ("old", "new", "compatible"),
    [
        ("", "", True),
        ("uint32_t fsc_abi_version(void);", "uint32_t fsc_abi_version(void);\nint fsc_later(void);", True),
        ("uint32_t fsc_abi_version(void);", "", False),
        ("const int64_t *offsets;", "const int32_t *offsets;", False),
        ("size_t row_count;", "int32_t first; size_t row_count;", False),
        ("FSC_STATUS_IO = 3", "FSC_STATUS_IO = 9", False),
        ("FSC_TYPE_INT64 = 8", "FSC_TYPE_INT64 = 9", False),
    ],
)
def test_the_abi_is_the_baseline_and_a_break_would_show(tool, tmp_path, old, new, compatible):
    tool("abidiff", HERE / "baseline.abi", HERE / "baseline.abi")
    assert old in HEADER
    (tmp_path / "fascicle.h").write_text(HEADER.replace(old, new))
    done = subprocess.run([HERE / "abi", tmp_path / "fascicle.h"], capture_output=True, text=True, check=False)
    assert (done.returncode == 0, done.stderr) == (compatible, ""), done.stdout


def test_the_c_example_counts_what_the_command_finds(examples, fascicle, phantom, tool, tmp_path):
    scan, template = phantom / "dwi.nrrd", phantom / "template.vtp"
    fascicle("run", scan, "--template", template, "--only", "surgical", "--measures", tmp_path / "measures.csv")
    header, *rows = (line.split(",") for line in (tmp_path / "measures.csv").read_text().splitlines())
    expected = [f"{row[header.index('bundle')]} {row[header.index('count')]}" for row in rows]
    assert len(expected) == 6
    assert tool(examples / "count_bundles_static", scan, template).splitlines() == expected


def test_c_gets_the_message_that_the_shell_prints(examples, fascicle, phantom, tmp_path):
    cut, template = tmp_path / "cut.nrrd", phantom / "template.vtp"
    cut.write_bytes((phantom / "dwi.nrrd").read_bytes()[:5000])
    done = subprocess.run([examples / "count_bundles", cut, template], capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert str(cut) in done.stderr
    assert f"error: {done.stderr}" == fascicle.refuses("run", cut, "--template", template, "-o", tmp_path / "out")


def bundle_array(path):
    reader = vtk.vtkXMLPolyDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    return vtk_to_numpy(reader.GetOutput().GetCellData().GetArray("bundle"))


def test_a_polydata_goes_in_and_out_without_a_copy(examples, fascicle, phantom, tool, tmp_path):
    if not (examples / "label_polydata").exists():
        pytest.skip("VTK's headers are not installed")
    tracts, template = phantom / "truth.vtp", phantom / "template.vtp"
    assert tool(examples / "label_polydata", tracts, template, tmp_path / "c.vtp") == "points shared\n"
    fascicle("bundle", tracts, "--template", template, "-o", tmp_path / "shell.vtp")
    assert len(set(bundle_array(tmp_path / "c.vtp"))) > 10
    np.testing.assert_array_equal(bundle_array(tmp_path / "c.vtp"), bundle_array(tmp_path / "shell.vtp"))


def test_the_code_on_the_page_compiles_and_runs(flags, phantom, tool, tmp_path):
    page = (ROOT / "docs/c.md").read_text()
    blocks = re.findall(r"```(c|cpp)\n(.*?)```", page, re.DOTALL)
    assert {language for language, _ in blocks} == {"c", "cpp"}
    for language, code in blocks:
        (tmp_path / f"page.{language}").write_text(code)
        compiler = ["cc", "-std=c99"] if language == "c" else ["c++", "-std=c++11"]
        tool(*compiler, *STRICT, f"page.{language}", *flags, "-o", "page", cwd=tmp_path)
        (promised,) = re.findall(r"[Pp]rints \"(.*)\"", code)
        assert promised in tool(tmp_path / "page", phantom / "dwi.nrrd", cwd=tmp_path)


def test_the_example_that_opens_the_header_runs(flags, phantom, tool, tmp_path):
    (tmp_path / "count.c").write_text(
        "\n".join(re.findall(r"^ \*     (.*)", HEADER.partition("Wrap")[0], re.MULTILINE))
    )
    tool("cc", "-std=c99", *STRICT, "-fsanitize=address", "count.c", *flags, "-o", "count", cwd=tmp_path)
    counts = dict(map(str.split, tool(tmp_path / "count", phantom / "dwi.nrrd", phantom / "template.vtp").splitlines()))
    assert list(counts) == ["CorticospinalTract_L", "CorticospinalTract_R"] and min(map(int, counts.values())) > 20


def unknown_names(header, commands):
    """What the comments name and nothing declares. A quoted word must be one of the command that a comment is about."""
    declared = set(re.findall(r"\w+", re.sub(r"/\*.*?\*/", "", header, flags=re.DOTALL)))
    words = {
        command["name"]: {command["name"], *(item["name"] for item in command["parameters"] + command["outputs"])}
        for command in commands
    }
    of_no_command = {"true", "false", "fault", "files", "warnings", "a", "b", "ArcuateFasciculus_L", "corticospinal"}
    unknown = set()
    for comment in re.findall(r"/\*.*?\*/", header, re.DOTALL):
        named = re.findall(r"\b(?:fsc|FSC)_\w*[^\W_]\b", comment) + re.findall(r"`(\w+)`", comment)
        about = re.search(r'fsc_call\(\) of "(\w+)"', comment)
        known = words[about[1]] if about else of_no_command.union(*words.values())
        unknown |= set(named) - declared | set(re.findall(r'"(\w+)"', comment)) - known - {"FA"}
    return unknown


def test_every_name_in_the_prose_of_the_header_exists(library):
    describe = ctypes.CDLL(str(library)).fsc_describe
    describe.restype = ctypes.c_char_p
    commands = json.loads(describe())["commands"]
    assert unknown_names(HEADER, commands) == set()
    wrong = '/* fsc_call() of "fit" gives "tracts" from `nothing`, for fsc_absent(). */'
    assert unknown_names(HEADER + wrong, commands) == {"tracts", "nothing", "fsc_absent"}
    for comment, name in re.findall(r"/\*((?:(?!/\*).)*?)\*/\nfsc_status fsc_(\w+)\(", HEADER, re.DOTALL):
        for promise in re.findall(r"Outputs: ([^.]*)", comment):
            outputs = next(command["outputs"] for command in commands if command["name"] == name)
            assert set(re.findall(r'"(\w+)"', promise)) <= {output["name"] for output in outputs}


def test_the_archive_needs_no_other_library_and_runs_the_main_job(prefix, phantom, tool, tmp_path):
    needed = re.findall(r"(\S+) => (.+) \(", tool("ldd", prefix / "cli-modules/FascicleRun", prefix / "bin/fascicle"))
    system = ("libc.", "libm.", "libdl.", "librt.", "libpthread.", "libgcc_s.", "libstdc++.")
    assert [Path(path).parent for name, path in needed if not name.startswith(system)] == [prefix / "cli-modules"]
    given = [phantom / "dwi.nrrd", "--template", phantom / "template.vtp"]
    tool(prefix / "bin/fascicle", "run", *given, "--seed-count", 3000, "--tracts", tmp_path / "shell.trx")
    tool(prefix / "cli-modules/FascicleRun", *given, "--seed_count", 3000, "--output", tmp_path / "module.trx")
    assert (tmp_path / "shell.trx").read_bytes() == (tmp_path / "module.trx").read_bytes()


def test_the_modules_can_carry_a_template(build, phantom, tool, tmp_path):
    (tmp_path / "atlas.vtp").write_bytes((phantom / "template.vtp").read_bytes())
    (tmp_path / "atlas.license.txt").write_text("Whose it is")
    settings = {
        "PROGRAM": build / "slicer-module/fascicle-module",
        "LIBRARY": build / "lib/libfascicle.so",
        "LIBRARY_NAME": next((build / "cli-modules").glob("libfascicle*")).name,
        "TEMPLATE": tmp_path / "atlas.vtp",
        "FOLDER": tmp_path / "modules",
        "PANEL_FOLDER": tmp_path / "panel",
    }
    tool("cmake", *(f"-D{name}={value}" for name, value in settings.items()), "-P", ROOT / "slicer-module/LayOut.cmake")
    (tmp_path / "atlas.vtp").unlink()
    assert (tmp_path / "modules/Fascicle.template/atlas.license.txt").exists()
    arguments = [phantom / "truth.vtp", "--output", tmp_path / "named.vtp"]
    tool(tmp_path / "modules/FascicleBundle", *arguments, env={"XDG_DATA_HOME": str(tmp_path / "nothing")})
    assert len(set(bundle_array(tmp_path / "named.vtp"))) > 10
