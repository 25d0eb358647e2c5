"""Writes the files that are made from others. With --check, it only says whether they are up to date.

These are the client that blocks, from the one for asyncio, and the library's copy of `_common`. It needs a copy because
the client and the service each install alone.
"""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CLIENT, LIBRARY = ROOT / "clients/python/backhaul_client", ROOT / "service/backhaul/library"

TO_BLOCKING = {
    r'\A""".*"""': '"""The client that blocks."""',
    r"import asyncio\n": "",
    r"an `async with`": "a `with`",
    r"\b(async|await) |\bAsync": "",
    r"\basyncio\.sleep\b": "time.sleep",
    r"\baclose\b": "close",
    r"__a(enter|exit)__": r"__\1__",
    r"\bin_task\b": "in_thread",
}
TO_LIBRARY = {
    r"backhaul_client\._common": "backhaul.library.common",
    r"frozen=True, ": "",  # Freezing a decision's parts would take longer than the library takes to decide.
}
COPIES = [
    (CLIENT / "_async_client.py", CLIENT / "_client.py", TO_BLOCKING),
    *[(source, LIBRARY / "common" / source.name, TO_LIBRARY) for source in CLIENT.glob("_common/*.py")],
]


def generated(source: Path, target: Path, replacements: dict[str, str]) -> str:
    text = source.read_text("utf-8")
    for pattern, replacement in replacements.items():
        text = re.sub(pattern, replacement, text)
    notice = f"# Do not edit: {Path(__file__).name} writes this from {source.relative_to(ROOT).as_posix()}.\n"
    formatter = [sys.executable, "-m", "ruff", "format", "--stdin-filename", str(target)]
    return subprocess.check_output(formatter, input=notice + text, encoding="utf-8")


if __name__ == "__main__":
    for source, target, replacements in COPIES:
        text = generated(source, target, replacements)
        if sys.argv[1:] != ["--check"]:
            target.write_text(text, "utf-8")
        elif not target.exists() or target.read_text("utf-8") != text:
            sys.exit(f"{target} is out of date. Change {source}, then run {Path(__file__).name}.")
