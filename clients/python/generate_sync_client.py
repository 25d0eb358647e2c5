"""Writes the client that blocks from the one for asyncio. With --check, it only says whether that is up to date."""

import re
import subprocess
import sys
from pathlib import Path

PACKAGE = Path(__file__).with_name("backhaul_client")
SOURCE, TARGET = PACKAGE / "_async_client.py", PACKAGE / "_client.py"
REPLACEMENTS = {
    r'\A""".*"""': '"""The client that blocks. Do not edit: generate_sync_client.py writes it from `_async_client`."""',
    r"import asyncio\n": "",
    r"an `async with`": "a `with`",
    r"\b(async|await) |\bAsync": "",
    r"\basyncio\.sleep\b": "time.sleep",
    r"\baclose\b": "close",
    r"__a(enter|exit)__": r"__\1__",
    r"\bin_task\b": "in_thread",
}


def generated() -> str:
    text = SOURCE.read_text("utf-8")
    for pattern, replacement in REPLACEMENTS.items():
        text = re.sub(pattern, replacement, text)
    formatter = [sys.executable, "-m", "ruff", "format", "--stdin-filename", str(TARGET)]
    return subprocess.check_output(formatter, input=text, encoding="utf-8")


if __name__ == "__main__":
    if sys.argv[1:] != ["--check"]:
        TARGET.write_text(generated(), "utf-8")
    elif TARGET.read_text("utf-8") != generated():
        sys.exit(f"{TARGET.name} is out of date. Change {SOURCE.name}, then run {Path(__file__).name}.")
