"""Reads planners' files: a trace as three links' linear powers, or any table as columns of text and numbers."""

from backhaul.tracefile.columns import look_up
from backhaul.tracefile.formats import open_table
from backhaul.tracefile.limits import MAX_FILE_BYTES, MAX_ROWS
from backhaul.tracefile.preview import preview_file
from backhaul.tracefile.reader import TraceFile, read_trace
from backhaul.tracefile.table import Column, Source, Table, Unit

__all__ = [
    "MAX_FILE_BYTES",
    "MAX_ROWS",
    "Column",
    "Source",
    "Table",
    "TraceFile",
    "Unit",
    "look_up",
    "open_table",
    "preview_file",
    "read_trace",
]
