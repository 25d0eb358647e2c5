"""Site lists in the formats that planners' programs write."""

import io
import zipfile
from xml.sax.saxutils import escape


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def ods_cell(text, attributes=""):
    return (
        f'<table:table-cell office:value-type="string" {attributes}><text:p>{escape(text)}</text:p></table:table-cell>'
    )


def ods(**sheets):
    """Each sheet is its rows, and each row the XML of its cells."""
    tables = "".join(
        f'<table:table table:name="{name}">{"".join(f"<table:table-row>{row}</table:table-row>" for row in rows)}'
        "</table:table>"
        for name, rows in sheets.items()
    )
    content = f"<office:document-content><office:spreadsheet>{tables}</office:spreadsheet></office:document-content>"
    members = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "META-INF/manifest.xml": "<manifest/>"}
    return zipped(members | {"content.xml": content})


def ods_rows(text):
    return ["".join(map(ods_cell, line.split(","))) for line in text.splitlines()]


def spreadsheet(text):
    return ods(Sites=ods_rows(text))
