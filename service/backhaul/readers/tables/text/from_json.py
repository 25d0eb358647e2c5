"""Opens JSON and JSON lines: a record for each row, a list for each row, or a list for each column."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from backhaul.readers.json_values import DECODER, OPENING, SPACE, is_pandas_column, leaves, without_remarks
from backhaul.readers.limits import check_parts, check_rows
from backhaul.readers.refusals import fault, listing, quote
from backhaul.readers.tables.column_names import fold
from backhaul.readers.tables.table import LINKS
from backhaul.readers.tables.text.converted import Converted, join_lines, spell_row
from backhaul.readers.tables.text.lines import SNIFF_BYTES, detect_encoding, read_lines

SECOND_VALUE = re.compile(r"[}\]][ \t]*[\r\n]\s*[{\[]")
BLANK_LINE = object()


def is_json(data: bytes) -> bool:
    """Separated text may begin with a line of JSON, or have a time in brackets on each line."""
    top = data[:SNIFF_BYTES].decode(detect_encoding(data, []), "replace")
    top = without_remarks(top)
    if not OPENING.match(top):
        return False
    try:
        _, end = DECODER.raw_decode(top.lstrip())
    except (ValueError, RecursionError):
        return True
    return top.lstrip()[end:].lstrip()[:1] in ("", "{", "[", ",")


def json_to_text(data: bytes, wanted: Sequence[str]) -> Converted:
    encoding = detect_encoding(data, wanted)
    warnings: list[str] = []
    if SECOND_VALUE.search(data[:SNIFF_BYTES].decode(encoding, "replace")):
        return _tabulate(_lines(read_lines(data, encoding), warnings), "line", warnings)
    text = without_remarks(data.decode(encoding, "replace")).rstrip()
    try:
        rows = (
            _elements(text) if text.lstrip().startswith("[") else _rows_within(DECODER.decode(text), wanted, warnings)
        )
        return _tabulate(rows, "record", warnings)
    except json.JSONDecodeError as error:
        raise _malformed(error, error.lineno) from None


def _malformed(error: json.JSONDecodeError, line: int) -> Exception:
    return fault("file", f"the JSON is cut short or mistyped at line {line}, character {error.colno}")


def _lines(lines: Iterable[str], warnings: list[str]) -> Iterator[Any]:
    broken = None
    for number, line in enumerate(lines, 1):
        if line.isspace() or line.lstrip().startswith(("#", "//")):
            yield BLANK_LINE
        elif broken:
            raise _malformed(*broken)
        else:
            try:
                yield DECODER.decode(line.rstrip())
            except json.JSONDecodeError as error:
                broken = error, number
    if broken:
        warnings.append(f"line {broken[1]} is cut short or mistyped, and was dropped")
        yield {}


def _elements(text: str) -> Iterator[Any]:
    """One at a time: parsed whole, a list of records takes ten times the memory of its text."""

    def after_space(at: int) -> int:
        space = SPACE.match(text, at)
        return space.end() if space else at

    at = start = after_space(0)
    if text.startswith("]", after_space(start + 1)):
        return
    while at == start or text.startswith(",", at):
        element, at = DECODER.raw_decode(text, after_space(at + 1))
        yield element
        at = after_space(at)
    if text[at:] != "]":
        raise json.JSONDecodeError("", text, at)


def _rows_within(document: dict[str, Any], wanted: Sequence[str], warnings: list[str]) -> Iterable[Any]:
    """The rows of an object's longest lists. What is shorter is taken for settings that were saved beside them."""
    lists = dict(_lists(document))
    if not lists:
        return [document]
    names, rows = lists.get("columns"), lists.get("data")
    if names and rows and all(isinstance(row, list) and len(row) == len(names) for row in rows):
        return (dict(zip(map(str, names), row, strict=True)) for row in rows)
    length = max(map(len, lists.values()))
    check_rows(length)
    longest = {name: values for name, values in lists.items() if len(values) == length}
    if shorter := [name for name, values in lists.items() if 2 * LINKS < len(values) < length]:
        warnings.append(f"passed over as shorter than {quote(next(iter(longest)))}: {listing(map(quote, shorter))}")
    (name, first), *others = longest.items()
    if others or any(fold(word).startswith((f"{fold(name)}:", f"{fold(name)}.")) for word in wanted):
        return (dict(zip(longest, row, strict=True)) for row in zip(*longest.values(), strict=True))
    return first


def _lists(document: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    labels = None
    for key, value in document.items():
        if isinstance(value, list):
            yield prefix + key, value
        elif isinstance(value, dict) and len(value) > LINKS and is_pandas_column(value):
            labels = value if labels is None else labels
            if value.keys() != labels.keys():
                raise fault("file", f"{quote(prefix + key)} has other rows than the column before it")
            yield prefix + key, [value[label] for label in labels]
        elif isinstance(value, dict):
            yield from _lists(value, f"{prefix}{key}.")


def _fields(record: Any) -> dict[str, Any]:
    if record is None:
        return {}
    is_flat = isinstance(record, dict) and {dict, list}.isdisjoint(map(type, record.values()))
    return record if is_flat else dict(leaves(record))


def _tabulate(rows: Iterable[Any], line_word: str, warnings: list[str]) -> Converted:
    """A line of text for each row. A field that a record lacks is missing."""
    names: dict[str, None] = {}

    def line_of(row: Any) -> str:
        if isinstance(row, list):
            cells = [value for _, value in leaves(row)]
        else:
            fields = _fields(row)
            if not fields.keys() <= names.keys():
                names.update(dict.fromkeys(fields))
                check_parts(len(names))
            cells = list(map(fields.get, names))
        line = spell_row(cells)
        return line if line.strip() else f"NaN{line}"  # an empty line would not be counted as dropped

    def lines() -> Iterator[str]:
        filled = 0
        for row in rows:
            filled += row is not BLANK_LINE
            check_rows(filled - isinstance(row, list))  # the first list may be a header
            yield "" if row is BLANK_LINE else line_of(row)

    text = join_lines(lines())
    if not text:
        raise fault("file", "the JSON holds no rows")
    return Converted(text, line_word, list(names) or None, warnings=warnings)
