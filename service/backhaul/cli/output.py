"""What the commands write besides their tables."""

import sys
from collections.abc import Collection, Iterable
from pathlib import Path

from backhaul.errors import InvalidInputError


def check_outputs(paths: Iterable[Path], suffixes: Collection[str], flag: str = "--output") -> None:
    """Before the work, not after it."""
    endings = " or .".join(", .".join(sorted(suffixes)).rsplit(", .", 1))
    for path in paths:
        if path.suffix[1:].lower() not in suffixes:
            raise InvalidInputError((flag, f"{path} must end in .{endings}."))
        if not path.parent.is_dir() or path.is_dir():
            raise InvalidInputError((flag, f"{path} must name a file in a folder that exists."))


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        print(f"warning: {warning}", file=sys.stderr)
