"""Installs into new environments that hold the declared dependencies and nothing else.

Those are linked from this environment, so no test needs an index. The image's build makes the full install.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.delivery.dependencies import CLIENT, ROOT, declared, pulled_in
from tests.support.server import Server

PACKAGE = ROOT / "service" / "backhaul"
OFFLINE = ("--no-index", "--no-build-isolation", "--no-cache-dir")


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build_wheel(project, folder):
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--no-deps", "--wheel-dir", folder, project)
    (wheel,) = folder.glob("*.whl")
    return wheel


def commit_working_tree(folder):
    """The git URL of a repository with the files as they are now."""
    for name in run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    git = ("git", "-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    for command in (["init"], ["add", "."], ["commit", "--message", "Test"]):
        run(*git, *command, cwd=folder)
    return f"git+{folder.as_uri()}"


def files_in(package):
    paths = (path.relative_to(package) for path in package.rglob("*") if path.is_file())
    return {path for path in paths if "__pycache__" not in path.parts}


class Environment:
    def __init__(self, folder, source, requirements):
        venv.create(folder, clear=True, symlinks=os.name != "nt")
        paths = sysconfig.get_paths("venv", vars={"base": folder, "platbase": folder})
        self.packages, self._scripts = Path(paths["purelib"]), paths["scripts"]
        for needed in pulled_in(requirements).values():
            for name in {file.parts[0] for file in needed.files} - {"..", "__pycache__"}:
                if not (self.packages / name).exists():
                    (self.packages / name).symlink_to(needed.locate_file(name))
        run(sys.executable, "-m", "pip", "--python", self.script("python"), "install", *OFFLINE, source)

    def script(self, name):
        return shutil.which(name, path=self._scripts)


@pytest.fixture(autouse=True)
def _outside_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)


@pytest.fixture(params=["wheel", "git"])
def installed(request, tmp_path, tmp_path_factory, monkeypatch):
    # numba's cache goes by a source's path, so with one path for both installs the kernels are compiled once.
    shared = tmp_path_factory.getbasetemp() / "installed"
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(shared / "kernels"))
    if request.param == "wheel":
        return Environment(shared / "venv", build_wheel(ROOT, tmp_path), declared(ROOT))
    return Environment(shared / "venv", commit_working_tree(tmp_path / "repository"), [*declared(ROOT), "hatchling"])


@pytest.mark.slow
def test_the_installed_service_is_whole_and_serves(installed, tmp_path):
    assert files_in(installed.packages / "backhaul") == files_in(PACKAGE)
    with Server(tmp_path / "service", program=[installed.script("backhaul")]) as server:
        calibration = server.post("/calibrate", {})
        assert server.get(f"/calibrations/{calibration['id']}") == calibration
        assert server.database_file.exists()
        slot = {"calibration_id": calibration["id"], "csi": {"snr_db": [44, 14, 14]}}
        assert server.post("/select-mode", slot)["mode"] == 3
        for path in ("/", "/network", "/static/main.js", "/docs", "/docs/static/swagger-ui-bundle.js"):
            assert server.http.get(path).status_code == 200, path
    run(installed.script("backhaul"), "evaluate", "--slots", "1e4", "--output", "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_client_needs_only_httpx(tmp_path, server):
    alone = Environment(tmp_path / "venv", build_wheel(CLIENT, tmp_path), ["httpx"])
    assert files_in(alone.packages / "backhaul_client") == files_in(CLIENT / "backhaul_client")
    report = run(alone.script("python"), ROOT / "examples" / "controller.py", "--url", server.url, "--slots", "10")
    assert "of 10 slots" in report


def test_importing_the_client_loads_nothing_heavy():
    loaded = run(sys.executable, "-c", "import sys, backhaul_client; print(*sys.modules)").split()
    assert not {"backhaul", "numpy", "websockets"} & set(loaded)


@pytest.mark.skipif(sys.platform != "linux", reason="constraints.txt is made on Linux")
def test_every_dependency_is_pinned():
    pinned = {line.partition("==")[0] for line in (ROOT / "constraints.txt").read_text().splitlines()}
    assert (
        set(pulled_in(declared(ROOT, "dask", "formats", "gis", "postgres", "test") + declared(CLIENT, "stream")))
        <= pinned
    )
