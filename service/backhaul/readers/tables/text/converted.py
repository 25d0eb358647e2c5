"""Spreadsheets and JSON are turned into tab-separated text, and from there on are read like any other."""

import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from backhaul.readers.limits import ByteBudget

NEEDS_QUOTES = re.compile(r'["#%]')
NEEDS_SPELLING = re.compile(r'["#%\t\r\n]')


@dataclass(frozen=True)
class Converted:
    """Line n of the text is the file's row, line or record n. Without names, the header is yet to be found."""

    text: bytes
    line_word: str
    names: list[str] | None = None
    separators: str = "\t"
    warnings: list[str] = field(default_factory=list)


def spell(value: object) -> str:
    """A value as a cell of that text."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    text = "" if value is None else " ".join(str(value).split())
    return '"{}"'.format(text.replace('"', '""')) if NEEDS_QUOTES.search(text) else text


def spell_row(values: Sequence[Any]) -> str:
    with suppress(TypeError):  # most rows of JSON are all text, and are many times quicker to check as one
        if not NEEDS_SPELLING.search("".join(values)):
            return "\t".join(values)
    return "\t".join(map(spell, values))


def join_lines(lines: Iterable[str]) -> bytes:
    budget, text = ByteBudget(), io.BytesIO()
    for line in lines:
        budget.spend(text.write(f"{line}\n".encode(errors="replace")))
    return text.getvalue()
