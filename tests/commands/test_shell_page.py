"""The examples of docs/shell.md, and the completions that docs/install.md sets up."""

import csv
import os
import re
import shutil
import subprocess
from pathlib import Path

import nibabel
import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def shell(fascicle, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(fascicle.path).resolve().parent), prepend=os.pathsep)
    monkeypatch.setenv("HOME", str(tmp_path))

    def run(program, script):
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")
        done = subprocess.run([program, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_the_examples_run(fascicle, shell, tmp_path, monkeypatch):
    fascicle("phantom", "-o", tmp_path)
    monkeypatch.setenv("FASCICLE_TEMPLATE", str(tmp_path / "template.trx"))
    script = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/shell.md").read_text(), re.DOTALL))
    assert "install" not in script, "a test must not download"
    shell("bash", f"set -euo pipefail\n{script}")
    assert (tmp_path / "results/report.html").exists()
    with open(tmp_path / "measures.csv", newline="") as file:
        found = [row for row in csv.DictReader(file) if row["count"]]
    assert len(found) > 3
    assert all(0.2 < float(row["FA_mean"]) < 1 for row in found)
    assert len(nibabel.streamlines.load(tmp_path / "left-cst.tck").streamlines) > 0


COMPLETIONS = [
    ("bun", {"bundle"}),
    ("track --seed-c", {"--seed-count"}),
    ("bundle --method ", {"mixture", "ufibre"}),
]


@pytest.mark.parametrize(("typed", "offered"), [*COMPLETIONS, ("atlas i", {"install"})])
def test_bash_completes(shell, typed, offered):
    words = ["fascicle", *typed.split(" ")]
    script = f"""
        source <(fascicle completions bash)
        COMP_WORDS=({" ".join(map(repr, words))}) COMP_CWORD={len(words) - 1}
        _fascicle fascicle '{words[-1]}' '{words[-2]}'
        echo "${{COMPREPLY[@]}}"
    """
    assert set(shell("bash", script).split()) >= offered


@pytest.mark.parametrize(("typed", "offered"), COMPLETIONS)
def test_fish_completes(shell, typed, offered):
    listing = shell("fish", f"fascicle completions fish | source; complete -C 'fascicle {typed}'")
    assert {line.split("\t")[0] for line in listing.splitlines()} >= offered


def test_zsh_completes(shell):
    # Completion needs a terminal. The help of every option is quoted into this script, so one slip would break it.
    script = r"""
        zmodload zsh/zpty
        zpty user zsh -f
        zpty -w user 'autoload compinit; compinit -u; source <(fascicle completions zsh); fascicle() echo "got <$*>"'
        zpty -w user $'fascicle run --seed-c\t'
        zpty -w user exit
        zpty -r user
    """
    assert "got <run --seed-count" in shell("zsh", script)
