"""What the project declares, and what that pulls in."""

import tomllib
from collections.abc import Iterable
from importlib.metadata import Distribution, distribution
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
CLIENT = ROOT / "clients" / "python"


def declared(project: Path, *extras: str) -> list[str]:
    table = tomllib.loads((project / "pyproject.toml").read_text("utf-8"))["project"]
    return [*table["dependencies"], *(line for extra in extras for line in table["optional-dependencies"][extra])]


def pulled_in(requirements: Iterable[str]) -> dict[str, Distribution]:
    """The installed distributions that these requirements need, directly or not, by canonical name."""
    found, seen = {}, set()
    waiting = [(line, "") for line in requirements]
    while waiting:
        line, extra = entry = waiting.pop()
        wanted = Requirement(line)
        if entry not in seen and (wanted.marker is None or wanted.marker.evaluate({"extra": extra})):
            installed = found[canonicalize_name(wanted.name)] = distribution(wanted.name)
            waiting += [(need, option) for need in installed.requires or () for option in ("", *wanted.extras)]
        seen.add(entry)
    return found
