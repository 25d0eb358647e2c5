"""Reads planners' trace files: the bytes of a log or an array in, three links' linear powers out."""

from backhaul.tracefile.limits import MAX_FILE_BYTES, MAX_ROWS
from backhaul.tracefile.reader import TraceFile, read_trace
from backhaul.tracefile.table import Unit

__all__ = ["MAX_FILE_BYTES", "MAX_ROWS", "TraceFile", "Unit", "read_trace"]
