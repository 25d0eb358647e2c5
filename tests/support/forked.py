"""`backhaul` as a real process, without the seconds of start-up: a fork of one that has loaded everything already.

From `main()` on, it does what the command does. To test imports, warming up or the interpreter's exit, use `Server`.
"""

import contextlib
import multiprocessing
import multiprocessing.forkserver
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

from backhaul.cli import main
from tests.support.server import BACKHAUL, Server

ROOT = Path(__file__).parents[2]
CAN_FORK = sys.platform == "linux"  # The system libraries of macOS do not survive it.

_FIRST_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", **os.environ}  # As main() has it, before NumPy is loaded.


def _be_backhaul(arguments, environment, folder, stdout, stderr):
    os.setsid()  # Linux then shares the cores by service, and one test cannot starve another's nice workers.
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for stream, path in ((sys.stdout, stdout), (sys.stderr, stderr)):
        with path.open("ab") as file:
            os.dup2(file.fileno(), stream.fileno())
    sys.stdin = os.fdopen(0)  # multiprocessing has moved it, and uvicorn passes its number to the workers.
    sys.argv = ["backhaul", *arguments]
    main()


class _Fork:
    """As much of subprocess.Popen as the tests use."""

    def __init__(self, arguments, environment, folder, stdout, stderr):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tests.support.preloaded"])
        # Whichever test comes first must not pass on its own folder and variables to all the rest.
        with contextlib.chdir(ROOT), mock.patch.dict(os.environ, _FIRST_ENVIRONMENT, clear=True):
            multiprocessing.forkserver.ensure_running()
        self._process = context.Process(target=_be_backhaul, args=(arguments, environment, folder, stdout, stderr))
        self._process.start()
        self.pid, self.terminate, self.kill = self._process.pid, self._process.terminate, self._process.kill

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self._process.exitcode is None:
            raise subprocess.TimeoutExpired("backhaul", timeout)
        return self._process.exitcode


class ForkedServer(Server):
    def launch(self):
        if CAN_FORK:
            arguments = self._command[len(BACKHAUL) :]
            self.process = _Fork(arguments, self._environment, Path.cwd(), self.log_file, self.log_file)
        else:
            super().launch()


def run_backhaul(arguments, folder, environment=None):
    """Like subprocess.run, with the output captured as text."""
    environment = dict(environment or os.environ)
    if not CAN_FORK:
        command = [*BACKHAUL, *arguments]
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=60)
    with tempfile.TemporaryDirectory() as outputs:
        stdout, stderr = Path(outputs, "stdout"), Path(outputs, "stderr")
        process = _Fork(arguments, environment, folder, stdout, stderr)
        try:
            status = process.wait(60)
        finally:
            process.kill()
        return subprocess.CompletedProcess(arguments, status, stdout.read_text(), stderr.read_text())
