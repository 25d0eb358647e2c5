"""Sets up .venv with what a command needs, then runs the command. It needs only Python.

usage: python3 run.py serve [flags of `backhaul serve`]
       python3 run.py test [--all] [arguments of pytest]
       python3 run.py lint
"""

# This file keeps to the syntax of Python 3.6, so that an old Python gets as far as being told.
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
CLIENT = ROOT / "clients" / "python"
CONSTRAINTS = ROOT / "constraints.txt"
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if sys.platform == "win32" else "bin")
EXTRAS = {
    "serve": "[formats,gis]",
    "test": "[dask,formats,gis,postgres,test]",
    "lint": "[dask,formats,gis,postgres,test,lint]",
}
ON_EVERY_CORE = ("--numprocesses=logical", "--maxprocesses=8", "--dist=loadgroup", "--no-loadscope-reorder")


def call(*command: "str | Path") -> None:
    status = subprocess.call(command)
    if status:
        sys.exit(status)


def tool(name: str) -> str:
    return shutil.which(name, path=str(BIN)) or sys.exit(f"run.py: {name} is missing. Delete {VENV} and try again.")


def pip_install(python: str, *requirements: str) -> None:
    """The pinned versions if all have wheels for this system and Python, or else the newest that do."""
    pip = (python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    if subprocess.call([*pip, "--only-binary", ":all:", "--constraint", CONSTRAINTS, *requirements]):
        print("run.py: the pinned versions do not install here; trying the declared ranges", file=sys.stderr)
        call(*pip, "--prefer-binary", *requirements)


def install(command: str) -> None:
    inputs = (ROOT / "pyproject.toml", CLIENT / "pyproject.toml", CONSTRAINTS, ROOT / "run.py")
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in inputs)).hexdigest()
    stamp, wanted = VENV / f"installed-for-{command}", f"{digest} {VENV}".encode()
    if stamp.exists() and stamp.read_bytes() == wanted:
        return
    print(f"run.py: installing into {VENV}; the first time takes a minute or two", file=sys.stderr)
    # A venv that was left half made, or was moved along with the checkout, cannot be used.
    moved = any(not old.read_bytes().endswith(f" {VENV}".encode()) for old in VENV.glob("installed-for-*"))
    if moved or not shutil.which("pip", path=str(BIN)):
        call(sys.executable, "-m", "venv", "--clear", VENV)
    pip_install(tool("python"), "-e", f"{ROOT}{EXTRAS[command]}", "-e", f"{CLIENT}[stream]")
    stamp.write_bytes(wanted)


def become(name: str, *arguments: str) -> NoReturn:
    """Replace this process, so that signals reach the tool."""
    command = [tool(name), *arguments]
    if sys.platform == "win32":  # There, exec would return to the shell at once.
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


def main() -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"run.py: Backhaul needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    command, *arguments = sys.argv[1:] or [""]
    if command not in EXTRAS or (command == "lint" and arguments):
        sys.exit(__doc__)
    install(command)
    os.environ["PATH"] = os.pathsep.join([str(BIN), *os.get_exec_path()])
    if command == "serve":
        become("backhaul", "serve", *arguments)
    os.chdir(ROOT)
    if command == "test":
        become("pytest", *ON_EVERY_CORE, *arguments)
    call(tool("ruff"), "check")
    call(tool("ruff"), "format", "--check")
    call(tool("python"), CLIENT / "generate_copies.py", "--check")
    become("mypy")


if __name__ == "__main__":
    main()
