"""The MATLAB package, built and run in Octave. The scripts in tests/matlab are valid MATLAB too."""

import json
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import nibabel
import numpy as np
import pytest
from dicom_series import write_series
from trx import trx_file_memmap

ROOT = Path(__file__).resolve().parents[2]
SCRIPTS = ROOT / "tests/matlab"
OCTAVE = ["octave-cli", "--norc", "--quiet", "--no-history"]

pytestmark = pytest.mark.skipif(not shutil.which("mkoctfile"), reason="Octave's development package is not installed")


def run_octave(code, folder, *path):
    script = folder / "script_under_test.m"
    script.write_text(code)
    paths = [f"--path={each}" for each in path]
    done = subprocess.run([*OCTAVE, *paths, script], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def package(fascicle, tmp_path_factory):
    """Built where an archive has it, then moved away from the library."""
    folder = tmp_path_factory.mktemp("matlab")
    prefix = folder / "an archive"
    built = prefix / "share/fascicle/matlab"
    shutil.copytree(ROOT / "matlab", built, ignore=shutil.ignore_patterns("*.mex*"))
    shutil.copytree(ROOT / "include", prefix / "include")
    (prefix / "lib").mkdir()
    (prefix / "lib/libfascicle.a").symlink_to(Path(fascicle.path).resolve().with_name("libfascicle.a"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CXXFLAGS", "-std=c++11 -Wall -Wextra -Werror")
        run_octave(
            "refuses('fascicle:notBuilt', 'fascicle.build', @() fascicle.demo()); fascicle.build",
            folder,
            built,
            SCRIPTS,
        )
    moved = built.rename(folder / "moved")
    shutil.rmtree(prefix)
    return moved


@pytest.fixture(scope="module")
def phantom(fascicle, tmp_path_factory):
    folder = tmp_path_factory.mktemp("phantom")
    fascicle("phantom", "-o", folder)
    return folder


@pytest.fixture
def octave(package, phantom, tmp_path, monkeypatch):
    """Runs code in a folder that holds the phantom, for a user who has no template."""
    shutil.copytree(phantom, tmp_path, dirs_exist_ok=True)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.delenv("FASCICLE_TEMPLATE", raising=False)
    return lambda code: run_octave(code, tmp_path, package, SCRIPTS)


@pytest.mark.parametrize("script", sorted(path.stem for path in SCRIPTS.glob("check_*.m")))
def test_script(octave, script):
    octave(script)


def test_a_scan_in_memory_gives_the_labels_of_the_shell(fascicle, octave, tmp_path):
    options = ["--template", tmp_path / "template.trx", "--seed-count", 4000]
    fascicle("run", tmp_path / "dwi.nii.gz", *options, "--tracts", tmp_path / "shell.trx")
    printed = octave("""
        results = fascicle.run(fascicle.read('dwi.nii.gz'), 'template', fascicle.read('template.trx'), ...
            'seed_count', 4000, 'results', 'tracts');
        fascicle.write(results.tracts, 'octave.trx');
        disp(jsonencode(struct('labels', results.tracts.line_data.bundle, 'groups', rmfield(results.tracts.groups, 'data'))));
    """)
    given, expected = json.loads(printed), trx_file_memmap.load(str(tmp_path / "shell.trx"))
    assert given["labels"] == expected.data_per_streamline["bundle"].ravel().tolist()
    assert len(set(given["labels"])) > 10
    for group in given["groups"]:
        assert np.array_equal(np.ravel(group["members"]), expected.groups[group["name"]] + 1)
    assert (tmp_path / "octave.trx").read_bytes() == (tmp_path / "shell.trx").read_bytes()


def test_a_voxel_is_where_nibabel_has_it(octave, tmp_path):
    affine = np.array([[0, -2, 0.5, 30], [1.5, 0, 0, -20], [0, 0.25, 3, 7], [0, 0, 0, 1]])
    values = np.zeros((3, 4, 5), np.float32)
    values[2, 0, 3] = 1
    nibabel.save(nibabel.Nifti1Image(values, affine), tmp_path / "theirs.nii")
    printed = octave(f"""
        volume = fascicle.read('theirs.nii');
        [i, j, k] = ind2sub(size(volume.values), find(volume.values));
        disp(jsonencode(volume.affine * [i; j; k; 1]));
        values = zeros(3, 4, 5);
        values(3, 1, 4) = 1;
        from_zero = jsondecode('{affine.tolist()}');
        fascicle.write(struct('values', values, 'affine', from_zero * [eye(3), -ones(3, 1); 0 0 0 1]), 'ours.nii');
    """)
    assert json.loads(printed) == pytest.approx(affine @ [2, 0, 3, 1])
    ours = nibabel.load(tmp_path / "ours.nii")
    assert np.allclose(ours.affine, affine)
    assert np.array_equal(ours.get_fdata(), values)


def test_the_results_of_a_run_bring_their_record_to_export(octave, tmp_path):
    write_series(tmp_path / "t1", np.ones((4, 4, 4), int), np.eye(4))
    octave(r"""
        record = sprintf('{"dicom": {"frame": "another"}}\n');
        results = struct('tracts', fascicle.read('truth.trx'), 'record', record);
        refuses('fascicle:badInput', 'another frame', @() fascicle.export(results, 'anatomy', 't1'));
        refuses('fascicle:badInput', 'another frame', @() fascicle.export(results.tracts, 'anatomy', 't1', 'record', record));
    """)


def test_ctrl_c_stops_the_work_and_leaves_the_session_usable(package, phantom, tmp_path):
    endless = f"""fascicle.track('{phantom}/dwi.nii.gz', 'seed_count', 2e7, 'min_length', 200, 'threads', 1, \
        'output', 'never.trx', 'progress', @(fraction, stage) fputs(stderr, [stage 10])); disp('finished')\n"""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [*OCTAVE, "--interactive", "--no-line-editing", f"--path={package}"]
    with subprocess.Popen(command, cwd=tmp_path, text=True, **pipes) as session:
        try:
            session.stdin.write(endless)
            session.stdin.flush()
            while "Tracking" not in (line := session.stderr.readline()):
                assert line
                assert "error" not in line
            session.send_signal(signal.SIGINT)
            printed, _ = session.communicate("disp(fascicle.bundle_style('CST_L')); exit\n", timeout=60)
        finally:
            session.kill()
    assert "finished" not in printed
    assert "Left" in printed
    assert not os.listdir(tmp_path)


def test_every_command_has_a_function_whose_help_names_each_flag(fascicle, octave):
    commands = re.findall(r"^  ([a-z]+)  ", fascicle.attempt("--help").stdout, re.MULTILINE)
    commands = [name for name in commands if name not in ("help", "completions")]
    assert "run" in commands
    helps = json.loads(
        octave(
            f"disp(jsonencode(cellfun(@(name) help(['fascicle.' name]), {{{str(commands)[1:-1]}}}, 'UniformOutput', false)))"
        )
    )
    for name, text in zip(commands, helps, strict=True):
        flags = re.findall(r"^ +(?:-o, )?--([a-z0-9-]+)", fascicle.attempt(name, "-h").stdout, re.MULTILINE)
        assert {flag for flag in flags if f"'{flag.replace('-', '_')}'" not in text} == {"json"}, name


def test_no_file_uses_syntax_that_only_octave_has(tmp_path):
    files = [*(ROOT / "matlab").rglob("*.m"), *SCRIPTS.glob("*.m")]
    parsing = "".join(f"__parse_file__('{path}');\n" for path in files)
    run_octave(f"warning('error', 'Octave:language-extension');\n{parsing}warning('off', 'all');", tmp_path)
    for path in files:
        code = re.sub(r"(?<![\w)\]}'])'(?:[^'\n]|'')*'|%.*", "", path.read_text())
        assert not re.search(r'["#]|\bend(if|for|while|function|switch|_try_catch)\b|unwind_protect|\)[({]', code), path


def test_the_examples_of_the_manual_run(octave, tmp_path, monkeypatch):
    monkeypatch.setenv("FASCICLE_TEMPLATE", str(tmp_path / "template.trx"))
    after_installing = (ROOT / "docs/matlab.md").read_text().partition("\n## From a scan")[2]
    code = "".join(re.findall(r"```matlab\n(.*?)```", after_installing, re.DOTALL))
    assert "install" not in code
    assert "Left corticospinal tract" in octave(code)
    assert len(nibabel.streamlines.load(tmp_path / "dense.tck").streamlines) > 0
    assert (tmp_path / "report.html").read_text().lower().startswith("<!doctype html")
