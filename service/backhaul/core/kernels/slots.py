"""The columns of a row of `slots`, which is one slot's channel.

| Reports | A flat channel | N subbands |
| --- | --- | --- |
| Exact | The 3 SNRs | The head, and the subbands |
| Poor | The head | The head, the true subbands, the reported ones, and N alignments |

The head is the 3 true SNRs, the 3 reported ones, and the alignment: the cosine of the angle between the two halves
of a beam. Before subbands it holds their means. Subbands are N values for each link in turn, and N correlations.
"""

from backhaul.core import Floats
from backhaul.core.jit.compiler import inner
from backhaul.core.kernels.records import Snr

REPORT, ALIGNMENT, HEAD = 3, 6, 7
PER_SUBBAND = 4


@inner
def has_poor_reports(slots: Floats, subbands: int) -> bool:
    return bool(slots.shape[1] == HEAD or slots.shape[1] > HEAD + PER_SUBBAND * subbands)


@inner
def snr_at(slots: Floats, slot: int, first: int) -> Snr:
    return Snr(slots[slot, first], slots[slot, first + 1], slots[slot, first + 2])


@inner
def reported_snr(slots: Floats, slot: int) -> Snr:
    return snr_at(slots, slot, REPORT if slots.shape[1] >= HEAD else 0)


@inner
def report_in(slots: Floats, slot: int, subbands: int) -> tuple[Snr, Floats]:
    """The SNRs, and the subbands, which are empty for a flat channel."""
    first = HEAD + PER_SUBBAND * subbands * has_poor_reports(slots, subbands)
    return reported_snr(slots, slot), slots[slot, first : first + PER_SUBBAND * subbands]


@inner
def truth_in(slots: Floats, slot: int, subbands: int) -> tuple[Snr, Floats, Floats]:
    """The same, with an alignment for each subband or one for all. For rows with poor reports."""
    alignments = HEAD + 2 * PER_SUBBAND * subbands if slots.shape[1] > HEAD else ALIGNMENT
    return snr_at(slots, slot, 0), slots[slot, HEAD : HEAD + PER_SUBBAND * subbands], slots[slot, alignments:]
