"""The manual's examples run, and its links and tables hold."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from backhaul.cli.arguments import _EXAMPLES, parse_arguments
from backhaul.settings import Settings

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "clients" / "python" / "README.md", *sorted(ROOT.glob("docs/*.md"))]

# These set up, build or measure. `.ci/run` and tests/delivery cover the first two.
RUN_ELSEWHERE = re.compile(r"^(python3 run\.py|pip install|docker|python -m benchmarks)\b.*$", re.MULTILINE)
NUMBER = re.compile(r"\d+(?:,\d{3})*(?:\.\d+)?")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def name(page):
    return str(page.relative_to(ROOT))


def assert_printed(shown, output):
    """The same words, and the same numbers but for what another processor's rounding can change."""
    words = map(re.escape, NUMBER.split(shown))
    found = re.search(f"({NUMBER.pattern})".join(words), output)
    assert found, output
    for in_manual, printed in zip(NUMBER.findall(shown), found.groups(), strict=True):
        decimals = len(in_manual.partition(".")[2])
        # The last digit may round the other way. A buffer's size in bits is the end of a search, and moves more.
        tolerance = {"abs": 1.5 * 10**-decimals} if decimals else {"rel": 1e-3}
        assert float(printed.replace(",", "")) == pytest.approx(float(in_manual.replace(",", "")), **tolerance), found[
            0
        ]


@pytest.mark.parametrize(
    "printed", ["mode 2, 118.435 in 696,143", "mode 1, 118.438 in 696,143", "mode 1, 118.435 in 699,143"]
)
def test_a_wrong_number_in_the_manual_is_noticed(printed):
    shown = "mode 1, 118.435 in 696,143"
    assert_printed(shown, "It says: mode 1, 118.436 in 696,201 bits")
    with pytest.raises(AssertionError):
        assert_printed(shown, printed)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh") + blocks(page, "python")], ids=name)
def test_the_examples_run(page, server, tmp_path):
    (tmp_path / "openapi").mkdir()
    variables = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "BACKHAUL_DATA_DIR": str(server.database_file.parent),
    }
    strict_curl = 'curl() { command curl --fail-with-body --fail-early "$@"; }\n'
    script = strict_curl + RUN_ELSEWHERE.sub("", "".join(blocks(page, "sh")))
    commands = [["bash", "-euo", "pipefail", "-c", script]]
    commands += [[sys.executable, "-W", "error", "-c", program] for program in blocks(page, "python")]
    output = ""
    for *start, text in commands:
        line = [*start, text.replace("http://127.0.0.1:8000", server.url)]
        run = subprocess.run(line, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=600)
        assert run.returncode == 0, run.stdout[-2000:] + run.stderr[-2000:]
        assert "mixes the fading of a line of sight" not in run.stdout + run.stderr
        output += run.stdout
    if page.name in ("cli.md", "planner.md"):
        assert_printed(blocks(page, "text")[0], output)
    if page.name == "cli.md":
        assert len(list(tmp_path.glob("plots/*.png"))) == 6


@pytest.mark.parametrize("line", [line for lines in _EXAMPLES.values() for line in lines])
def test_the_examples_in_help_are_valid(line):
    words = line.partition("backhaul ")[2].split()
    assert parse_arguments(words).command == words[0]


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_setting_is_documented():
    documented = set(re.findall(r"BACKHAUL_(\w+)", (ROOT / "docs" / "operations.md").read_text("utf-8")))
    assert documented == {setting.upper() for setting in Settings.model_fields}
