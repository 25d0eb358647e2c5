"""The kernels' cache, each case in a process of its own and on a copy of the package."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import backhaul

pytestmark = pytest.mark.slow

# Of these two kernels, only the first takes a logarithm.
PROGRAM = """
import json
import numpy as np
from backhaul.core.kernels.bulk.delay_counts import add_delays
from backhaul.core.kernels.bulk.draws import draw_exponentials
gains = np.empty(10_000)
draw_exponentials(np.uint64(1), gains)
add_delays(np.ones(1), np.ones(1), np.zeros(2))
compiled = [each.__name__ for each in (draw_exponentials, add_delays) if each.stats.cache_misses]
print(json.dumps({"mean": round(gains.mean()), "compiled": compiled}))
"""
BOTH = ["draw_exponentials", "add_delays"]


class Install:
    def __init__(self, folder):
        self.package, self.cache, self.users_cache = folder / "backhaul", folder / "cache", folder / "user"
        shutil.copytree(Path(backhaul.__file__).parent, self.package, ignore=shutil.ignore_patterns("__pycache__"))

    def launch(self):
        places = {"PYTHONPATH": self.package.parent, "NUMBA_CACHE_DIR": self.cache, "XDG_CACHE_HOME": self.users_cache}
        variables = os.environ | {name: str(place) for name, place in places.items()}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen([sys.executable, "-B", "-c", PROGRAM], env=variables, text=True, **pipes)

    def outcome(self, process=None):
        process = process or self.launch()
        printed, self.log = process.communicate(timeout=120)
        assert process.returncode == 0, self.log
        return json.loads(printed)

    def triple_the_logarithm(self):
        source = self.package / "core" / "jit" / "logarithm.py"
        source.write_text(source.read_text("utf-8").replace("return multiply_add(z,", "return 3 * multiply_add(z,"))


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def test_an_edit_recompiles_the_kernels_that_it_reaches_and_no_others(install):
    assert install.outcome() == {"mean": 1, "compiled": BOTH}
    assert install.outcome() == {"mean": 1, "compiled": []}
    install.triple_the_logarithm()
    assert install.outcome() == {"mean": 3, "compiled": ["draw_exponentials"]}


DAMAGE = {
    "empty": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "zeroed within": lambda content: content[:1000] + bytes(500) + content[1500:],
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_file_is_named_and_compiled_again(install, damage):
    install.outcome()
    (file,) = install.cache.rglob("draw_exponentials*")
    file.write_bytes(damage(file.read_bytes()))
    assert install.outcome() == {"mean": 1, "compiled": ["draw_exponentials"]}
    assert file.name in install.log
    assert install.outcome()["compiled"] == []


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is elsewhere")
def test_a_folder_that_cannot_be_written_never_leads_to_stale_code(install):
    install.cache.touch()  # Not even root can make a folder within a file.
    assert install.outcome()["compiled"] == BOTH
    assert install.outcome()["compiled"] == []
    install.triple_the_logarithm()
    assert install.outcome() == {"mean": 3, "compiled": ["draw_exponentials"]}

    shutil.rmtree(install.users_cache)
    install.users_cache.touch()
    assert install.outcome() == install.outcome() == {"mean": 3, "compiled": BOTH}
    assert not list(install.package.rglob("__pycache__"))


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such locks")
def test_processes_that_start_together_compile_each_kernel_once(install):
    outcomes = [install.outcome(process) for process in [install.launch() for _ in range(3)]]
    assert sorted(name for outcome in outcomes for name in outcome["compiled"]) == sorted(BOTH)
