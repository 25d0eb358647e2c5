"""Sites from any table that traces may come in."""

import re

from backhaul.readers.refusals import fault
from backhaul.readers.sites.records import HEADINGS, Record, find_headings
from backhaul.readers.tables.columns import describe
from backhaul.readers.tables.formats import open_table
from backhaul.readers.tables.text.lines import detect_encoding

_USUAL = [spelling for names in HEADINGS.values() for name in names for spelling in {name, name.replace(" ", "_")}]
# The table reader takes "#1 Main,40.7,-74.0" for a comment, and cuts "Pole 4 # north,40.7,-74.0" short.
_LOOKS_LIKE_A_REMARK = re.compile(r"^[ ]*[#%](?![ #%])[^\t;|,\r\n\"]*(?=[\t;|,].*\d)", re.MULTILINE)
_WITH_A_REMARK = re.compile(
    r"(?:^|(?<=[\t;|,]))[^\t;|,\r\n\"]{0,100}\d +# [^\t;|,\r\n\"]*(?=[\t;|,].*\d)", re.MULTILINE
)
_COMMENTED_SITE = re.compile(r"^[ ]*[#%].*\d[.,]\d+ *[\t;|,] *-?\d+[.,]\d", re.MULTILINE)
_LONGEST_LINE = 10_000


def read_table(data: bytes, is_text: bool, warnings: list[str]) -> list[Record]:
    source = open_table(_with_names_quoted(data, warnings) if is_text else data, _USUAL, warnings)
    by_heading = {column.name: column for column in source.columns}
    columns = {field: by_heading[heading] for field, heading in find_headings(by_heading, warnings).items()}
    if not {"lat", "lon"} <= columns.keys():
        raise fault("file", f"a site list needs columns named lat and lon. {describe(source.columns)}")
    for column in columns.values():
        if sum(other.name == column.name for other in source.columns) > 1:
            raise fault("file", f"several columns are named {column.name!r}; keep one")
    name = columns.pop("name", None)
    if name is None:
        warnings.append("no column is called name or id, so each site is named after its place in the file")
    table = source.read(list(columns.values()), [name] if name else [])
    cells: dict[str, list[object]] = {
        field: values.tolist() for field, values in zip(columns, table.values, strict=True)
    }
    cells |= {"name": list(table.texts[0])} if name else {}
    rows = (dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True))
    # NaN is the reader's mark for an empty cell.
    filled = ({field: value for field, value in row.items() if value == value and value != ""} for row in rows)
    return [Record(table.place(row), fields) for row, fields in enumerate(filled) if fields]


def _with_names_quoted(data: bytes, warnings: list[str]) -> bytes:
    if b"#" not in data and b"%" not in data:
        return data
    lines = re.split(r"\r\n|\r|\n", data.decode(detect_encoding(data, _USUAL), "replace"))
    for at, line in enumerate(lines):
        if len(line) > _LONGEST_LINE:
            raise fault("file", f"line {at + 1} is too long; write one site on each line")
        lines[at] = _LOOKS_LIKE_A_REMARK.sub(r'"\g<0>"', line)
        if '"' not in line and not line.lstrip().startswith(("# ", "% ")):
            lines[at] = _WITH_A_REMARK.sub(r'"\g<0>"', lines[at])
        if _COMMENTED_SITE.match(lines[at]):
            warnings.append(f"line {at + 1} was passed over as a comment; if it is a site, put its name in quotes")
    return "\n".join(lines).encode()
