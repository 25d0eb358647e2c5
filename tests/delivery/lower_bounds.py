"""Prints a requirements file with the oldest release that each declared dependency allows. It needs only Python."""

import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
FOR_DEVELOPERS = {"test", "lint"}


def requirements(project: Path) -> list[str]:
    table = tomllib.loads((project / "pyproject.toml").read_text("utf-8"))
    extras = table["project"]["optional-dependencies"]
    optional = [line for name, lines in extras.items() if name not in FOR_DEVELOPERS for line in lines]
    return [*table["build-system"]["requires"], *table["project"]["dependencies"], *optional]


def oldest(requirement: str) -> str:
    pinned, found = re.subn(r"^([^;]*?)>=", r"\1==", requirement)
    return pinned if found else sys.exit(f"{requirement}: give it a lower bound")


if __name__ == "__main__":
    print(*map(oldest, requirements(ROOT) + requirements(ROOT / "clients" / "python")), sep="\n")
