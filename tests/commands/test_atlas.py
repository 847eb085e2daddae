"""`atlas`, against local copies and a server on loopback. Every install here names its source, so none goes further."""

import hashlib
import os
import shutil
import signal
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from trx import trx_file_memmap

ATLAS = "ICBM152_adult.tt.gz"


class Handler(BaseHTTPRequestHandler):
    """Serves /MANNER/NAME."""

    def do_GET(self):
        _, manner, name = self.path.split("/")
        content = self.server.files.get(name)
        if content is None:
            self.send_error(404)
            return
        self.send_response(302 if manner == "moved" else 200)
        if manner == "moved":
            self.send_header("Location", f"/whole/{name}")
            content = b""
        if manner in ("whole", "moved", "cut"):
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.server.asked.set()
        try:
            while manner in ("endless", "slow"):
                self.wfile.write(bytes(1 << 16 if manner == "endless" else 1))
                time.sleep(0.01)
            self.wfile.write(content if manner == "whole" else content[: len(content) // 2])
        except ConnectionError:
            pass

    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def phantom(fascicle, tmp_path_factory):
    folder = tmp_path_factory.mktemp("phantom")
    fascicle("phantom", "-o", folder)
    return folder


@pytest.fixture
def server(phantom):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = {"lab.trx": (phantom / "template.trx").read_bytes(), ATLAS: b"not the atlas"}
        server.sum = hashlib.sha256(server.files["lab.trx"]).hexdigest()
        server.address = f"http://127.0.0.1:{server.server_port}"
        server.asked = threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """A new user with no template and no proxy, whose temporary files are in sight too."""
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name == "FASCICLE_TEMPLATE":
            monkeypatch.delenv(name)
    home = tmp_path / "home"
    (home / "tmp").mkdir(parents=True)
    monkeypatch.setenv("XDG_DATA_HOME", str(home / "data"))
    monkeypatch.setenv("TMPDIR", str(home / "tmp"))
    return home


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def counts(path):
    return {name: len(members) for name, members in trx_file_memmap.load(str(path)).groups.items()}


def test_without_a_template_every_command_names_the_cure(fascicle, phantom, tmp_path):
    assert "fascicle atlas install" in fascicle.refuses("atlas")
    assert "fascicle atlas install" in fascicle.refuses("bundle", phantom / "truth.trx", "-o", tmp_path / "out.trx")


def test_an_installed_template_names_bundles_as_its_source_does(fascicle, phantom, home, tmp_path):
    fascicle("atlas", "install", "--from", phantom / "template.trx")
    shown = fascicle("atlas")
    assert (shown["source"], shown["path"]) == ("installed", str(home / "data/fascicle/template.trx"))
    assert shown["bundles"] == counts(phantom / "template.trx")
    assert all(name in fascicle.attempt("atlas").stdout for name in shown["bundles"])
    fascicle("bundle", phantom / "truth.trx", "-o", tmp_path / "a.trx")
    fascicle("bundle", phantom / "truth.trx", "-o", tmp_path / "b.trx", "--template", phantom / "template.trx")
    assert (tmp_path / "a.trx").read_bytes() == (tmp_path / "b.trx").read_bytes()


def test_without_a_data_folder_the_home_folder_is_used(fascicle, phantom, home, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", "relative")
    monkeypatch.setenv("HOME", str(home))
    assert fascicle("atlas", "install", "--from", phantom / "template.trx")["path"].startswith(str(home))


@pytest.mark.parametrize("folder", ["bin", "cli-modules"])
def test_the_environment_comes_before_the_installed_and_that_before_the_carried(
    fascicle, phantom, tmp_path, monkeypatch, folder
):
    carried = tmp_path / "cli-modules/Fascicle.template"
    carried.mkdir(parents=True)
    shutil.copy(phantom / "template.trx", carried / "ours.trx")
    (carried / "chosen.txt").write_text("ours.trx")
    (tmp_path / folder).mkdir(exist_ok=True)
    monkeypatch.setattr(fascicle, "path", shutil.copy(fascicle.path, tmp_path / folder))
    assert fascicle("atlas")["source"] == "package"
    fascicle("atlas", "install", "--from", phantom / "template.trx")
    assert fascicle("atlas")["source"] == "installed"
    monkeypatch.setenv("FASCICLE_TEMPLATE", str(phantom / "truth.trx"))
    assert fascicle("atlas")["path"] == str(phantom / "truth.trx")
    assert "FASCICLE_TEMPLATE" in fascicle("atlas", "install", "--from", phantom / "template.trx")["warnings"][0]
    monkeypatch.setenv("FASCICLE_TEMPLATE", "gone.trx")
    assert "gone.trx: FASCICLE_TEMPLATE" in fascicle.refuses("atlas")


@pytest.mark.parametrize("manner", ["whole", "moved"])
def test_a_download_is_installed(fascicle, phantom, server, home, manner):
    done = fascicle("atlas", "install", "--from", f"{server.address}/{manner}/lab.trx", "--sha256", server.sum.upper())
    assert not any((home / "tmp").iterdir())
    assert counts(done["path"]) == counts(phantom / "template.trx")


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize(
    ("path", "digest", "cause"),
    [
        ("whole/lab.trx", "0" * 64, "checksum"),
        ("cut/lab.trx", "right", "broke off"),
        ("unmeasured/lab.trx", "right", "checksum"),
        ("whole/other.trx", "right", "status 404"),
        ("whole", None, "checksum"),
        ("cut/", None, "broke off"),
        (f"endless/{ATLAS}", None, "too many"),
    ],
)
def test_a_failed_download_changes_nothing(fascicle, phantom, server, home, earlier, path, digest, cause):
    if earlier:
        fascicle("atlas", "install", "--from", phantom / "truth.trx")
    before = contents(home)
    check = ["--sha256", server.sum if digest == "right" else digest] if digest else []
    message = fascicle.refuses("atlas", "install", "--from", f"{server.address}/{path}", *check)
    assert cause in message
    assert server.address in message
    assert contents(home) == before


def test_an_interrupted_download_leaves_nothing(fascicle, server, home):
    with subprocess.Popen([fascicle.path, "atlas", "install", "--from", f"{server.address}/slow"]) as process:
        assert server.asked.wait(30)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    assert list(contents(home)) == [home / "tmp"]


def test_what_is_no_template_is_refused(fascicle, phantom, home, tmp_path):
    (tmp_path / ATLAS).write_bytes(b"not the atlas")
    fascicle("convert", phantom / "truth.trx", tmp_path / "unnamed.tck")
    for source, cause in [
        (tmp_path, "checksum"),
        (tmp_path / ATLAS, "checksum"),
        (tmp_path / "absent", "no such file"),
        (tmp_path / "unnamed.tck", "no named bundle"),
        (phantom / "dwi.nii.gz", "streamlines"),
    ]:
        message = fascicle.refuses("atlas", "install", "--from", source)
        assert cause in message
        assert str(source) in message
    assert "install" in fascicle.refuses("atlas", "--from", tmp_path, code=2)
    assert "digits" in fascicle.refuses("atlas", "install", "--from", tmp_path, "--sha256", "12", code=2)
    assert list(contents(home)) == [home / "tmp"]


def test_the_real_atlas_installs_from_a_folder_a_file_and_a_mirror(fascicle, data, server, home):
    folder = data / "hcp1065"
    server.files = {name: (folder / name).read_bytes() for name in (ATLAS, f"{ATLAS}.txt")}
    for source in (folder, folder / ATLAS, f"{server.address}/whole"):
        assert counts(fascicle("atlas", "install", "--from", source)["path"]) == counts(folder / "hcp1065.trx")
        assert "CC BY-SA 4.0" in (home / "data/fascicle/credit.txt").read_text()
    server.files[f"{ATLAS}.txt"] = server.files[f"{ATLAS}.txt"].replace(b"FasciculusL", b"FasciculusR", 1)
    assert f"{ATLAS}.txt: its SHA-256" in fascicle.refuses("atlas", "install", "--from", f"{server.address}/whole")
