"""Named counts that a service's workers add up.

Each worker has a sheet that only it writes to, so none needs a lock. A sheet holds numbers, and a line with the name of
each. A worker that replaces another goes on with its sheet, so no count ever falls.
"""

from backhaul.runtime.shared_memory import SharedMemory

_MOST_COUNTS = 4096
_COUNTS_BYTES, _NAMES_BYTES = 8 * _MOST_COUNTS, 120 * _MOST_COUNTS
SHEET_BYTES = _COUNTS_BYTES + _NAMES_BYTES


class Tallies:
    def __init__(self, memory: SharedMemory | None = None, own_sheet: int = 0) -> None:
        whole = memory.bytes if memory else memoryview(bytearray(SHEET_BYTES))
        self._sheets = [whole[start : start + SHEET_BYTES] for start in range(0, len(whole), SHEET_BYTES)]
        own = self._sheets[own_sheet]
        self.counts, self._lines = own[:_COUNTS_BYTES].cast("d"), own[_COUNTS_BYTES:]
        self._places = {name: place for place, name in enumerate(_names(own))}
        self._end = sum(len(name) + 1 for name in self._places)
        self._lines[self._end :] = bytes(_NAMES_BYTES - self._end)  # A kill may have cut the last line short.

    def place_of(self, name: str) -> int:
        """In `counts`. The name is a line of ASCII."""
        if name not in self._places:
            line = f"{name}\n".encode("ascii")
            self._lines[self._end : self._end + len(line)] = line
            self._places[name], self._end = len(self._places), self._end + len(line)
        return self._places[name]

    def totals(self) -> dict[str, float]:
        totals: dict[str, float] = {}
        for sheet in self._sheets:
            for name, count in zip(_names(sheet), sheet[:_COUNTS_BYTES].cast("d"), strict=False):
                totals[name] = totals.get(name, 0.0) + count
        return totals


def _names(sheet: memoryview) -> list[str]:
    *whole_lines, _ = bytes(sheet[_COUNTS_BYTES:]).partition(b"\0")[0].decode("ascii").split("\n")
    return whole_lines
