"""The channel over some slots, as named arrays. The first axis of each is the slot."""

import struct
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from backhaul.core import Floats, Records
from backhaul.core.jit.compiler import inner
from backhaul.core.kernels.records import Snr

SNR = np.dtype([(link, np.float64) for link in Snr._fields])
SUBBAND = np.dtype([(name, np.float64) for name in (*Snr._fields, "correlation")])
FLAT: Records = np.empty(0, SUBBAND)
"""The subbands of one slot of a flat channel."""

Chosen = slice | NDArray[np.intp]
"""Some slots, by their numbers."""


class Links(NamedTuple):
    """The three links, either as they are or as they are reported."""

    snr: Records
    """Of the type SNR. Where there are subbands, their means."""
    subbands: Records
    """Of the type SUBBAND, by slot and subband. A flat channel has none."""

    @classmethod
    def flat(cls, snr: Floats) -> Self:
        """From rows as users give them: cell to cell, cell 1 to the macro, cell 2 to the macro."""
        return cls(np.ascontiguousarray(snr, np.float64).view(SNR)[:, 0], np.empty((len(snr), 0), SUBBAND))

    @classmethod
    def of_subbands(cls, mean: Floats, snr: Floats, correlation: Floats | float) -> Self:
        """`mean` has such rows, and `snr` has a further axis for the subband."""
        subbands = np.empty((len(snr), snr.shape[2]), SUBBAND)
        subbands["between"], subbands["cell1"], subbands["cell2"] = snr.swapaxes(0, 1)
        subbands["correlation"] = correlation
        return cls(cls.flat(mean).snr, subbands)

    def as_rows(self) -> Floats:
        """What `flat` takes."""
        return self.snr.view((np.float64, len(Snr._fields)))

    def by_subband(self, link: str) -> Floats:
        """One link's SNRs by slot and subband. A flat channel counts as one subband."""
        return np.asarray(self.subbands[link] if self.subbands.size else self.snr[link][:, None])

    def taken(self, chosen: Chosen) -> "Links":
        return Links(_taken(self.snr, chosen), _taken(self.subbands, chosen))


class Alignment(NamedTuple):
    """The cosine of the angle between the two halves of a beam that was turned by the report."""

    mean: Floats
    subbands: Floats
    """By slot and subband. A flat channel has none."""


class Slots(NamedTuple):
    truth: Links
    report: Links
    alignment: Alignment
    feedback_slots: int
    """How late a slot's outcome is told. 0 if it never is: the report is the truth, and there is no alignment."""

    @classmethod
    def exact(cls, truth: Links) -> Self:
        return cls(truth, truth, Alignment(np.empty(0), np.empty((0, 0))), feedback_slots=0)

    @property
    def size(self) -> int:
        return len(self.truth.snr)

    def taken(self, chosen: Chosen) -> "Slots":
        if not self.feedback_slots:
            return Slots.exact(self.truth.taken(chosen))
        alignment = Alignment(_taken(self.alignment.mean, chosen), _taken(self.alignment.subbands, chosen))
        return Slots(self.truth.taken(chosen), self.report.taken(chosen), alignment, self.feedback_slots)

    def louder(self, factor: float) -> "Slots":
        """The truth, with every SNR raised."""
        links = Links(self.truth.snr.copy(), self.truth.subbands.copy())
        for link in Snr._fields:
            links.snr[link] *= factor
            links.subbands[link] *= factor
        return Slots.exact(links)


def subbands_of(between: list[float], cell1: list[float], cell2: list[float], correlation: list[float]) -> Records:
    """Of one slot. NumPy's own ways to make so few records would take as long as the decision."""
    values = [0.0] * (4 * len(between))
    values[0::4], values[1::4], values[2::4], values[3::4] = between, cell1, cell2, correlation
    # Writable, or the kernels would be compiled again for it.
    return np.frombuffer(bytearray(struct.pack(f"{len(values)}d", *values)), SUBBAND)


def _taken(entries: NDArray[Any], chosen: Chosen) -> NDArray[Any]:
    """Contiguous, or the kernels would be compiled again for it."""
    return np.ascontiguousarray(entries[chosen]) if isinstance(chosen, slice) else entries.take(chosen, axis=0)


@inner
def snr_at(records: Records, at: int | slice) -> Snr:
    """If that leaves an axis, each link has an array, which can be loaded as lanes."""
    entry: Any = records[at]
    return Snr(between=entry["between"], cell1=entry["cell1"], cell2=entry["cell2"])
