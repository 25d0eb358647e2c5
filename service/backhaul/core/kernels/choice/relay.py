"""Plain relaying, as a benchmark: one cell sends at a time, to one receiver, and may forward the other's data."""

from backhaul.core.jit.compiler import inner
from backhaul.core.kernels.choice.terms import (
    Terms,
    best_alone,
    best_forwarding,
    best_mode,
    exchanging,
    worth_of_storing,
)
from backhaul.core.kernels.records import Choice, Snr
from backhaul.core.kernels.state.buffer import TIE, Buffer


@inner
def choose_relaying(buffer: Buffer, terms: Terms, snr: Snr, rates: Snr, rate_back: float) -> Choice:
    """`rates` are those of each link alone, and `rate_back` is from cell 2 to cell 1."""
    stored1 = min(rates.between, min(terms.room, terms.cell1.waiting))
    stored2 = min(rate_back, min(terms.room, terms.cell2.waiting))
    mode1 = exchanging(True, 1.0, 0.0, 0.0, stored1), worth_of_storing(buffer, terms, terms.cell1, stored1)
    mode2 = exchanging(False, 1.0, 0.0, 0.0, stored2), worth_of_storing(buffer, terms, terms.cell2, stored2)

    own = best_alone(terms, snr, rates.cell1, rates.cell2)
    forwarding = best_forwarding(buffer, terms, rates.cell1, rates.cell2)
    return best_mode(terms.held_bits, mode1, mode2, forwarding if forwarding[1] > own[1] + TIE else own)
