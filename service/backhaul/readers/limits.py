"""How large a trace file may be."""

from backhaul.errors import TooLargeError

MAX_ROWS = 2_000_000
MAX_FILE_BYTES = 320 * 2**20  # holds 200,000 times of 17 subbands, three links and four antennas as complex64
MAX_LINES = 3 * MAX_ROWS  # empty lines and comments cost time too
MAX_LINE_CHARS = 2**20
MAX_PARTS = 1000  # members of an archive, sheets, variables, or the fields of JSON and Parquet
MAX_READER_BYTES = 4 * MAX_FILE_BYTES  # for a reader in a process of its own
MAX_READER_SECONDS = 120


def check_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise TooLargeError(f"the trace has more than {MAX_ROWS:,} rows; keep fewer")


def check_parts(parts: int) -> None:
    if parts > MAX_PARTS:
        raise TooLargeError(f"the file has more than {MAX_PARTS:,} members, variables or fields; keep only the links")


def out_of_memory(kind: str) -> TooLargeError:
    return TooLargeError(
        f"the {kind} file needs more than {MAX_READER_BYTES / 2**20:,g} MiB of memory to read; keep fewer rows or "
        "columns, or save it as CSV"
    )


class ByteBudget:
    """The bytes that a file may still unpack to."""

    def __init__(self, limit_bytes: int | None = None) -> None:
        self.limit_bytes = self.left = limit_bytes or MAX_FILE_BYTES

    def spend(self, size: int) -> None:
        self.left -= size
        if self.left < 0:
            raise TooLargeError(
                f"the file holds more than {self.limit_bytes / 2**20:g} MiB of data; keep fewer rows or columns"
            )
