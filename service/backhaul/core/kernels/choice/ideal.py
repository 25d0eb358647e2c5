"""Which of the ideal radio's actions to take: the one with the most `delivered + V(backlog after)`.

With a constant μ and a backlog that never runs short, that is Theorem 1. This is policy format 1: stored
calibrations rely on it deciding as it does, so a different rule needs a new format.
"""

from math import inf

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import anywhere, floor, take, where
from backhaul.core.kernels.choice.terms import best_mode, exchanging
from backhaul.core.kernels.radio.ideal import (
    Beam,
    IdealRadio,
    beam_for_drain,
    best_beam,
    capacity,
    exchanges,
    sending_together,
)
from backhaul.core.kernels.records import Choice, Snr
from backhaul.core.kernels.state.buffer import (
    HEADROOM,
    LEAST_IDEAL_MU,
    TIE,
    Buffer,
    backlog_of,
    mu_at,
    room_in,
    value_of,
)
from backhaul.core.kernels.state.records import Backlog


@inner
def choose_ideal(radio: IdealRadio, buffer: Buffer, held: Backlog, tracked: bool, snr: Snr) -> Choice:
    """Unless `tracked`, the backlog is taken never to run short."""
    backlog, offset = backlog_of(buffer, held), held.mu_offset
    value_now = value_of(buffer, backlog, offset)

    # An exchange stores as much as fits.
    exchange1, exchange2 = exchanges(radio, snr)
    least, room = 0.0 if tracked else -inf, room_in(buffer, backlog)
    stored1, stored2 = max(least, min(exchange1.stored, room)), max(least, min(exchange2.stored, room))
    metric1 = exchange1.direct + value_of(buffer, backlog + stored1, offset) - value_now
    metric2 = exchange2.direct + value_of(buffer, backlog + stored2, offset) - value_now

    beam = _best_drain(buffer, backlog, offset, tracked, max(snr.cell1, snr.cell2), min(snr.cell1, snr.cell2))
    metric3 = beam.private + beam.drained + value_of(buffer, backlog - beam.drained, offset) - value_now
    # The guarantee rests on never scoring below no cooperation.
    apart = capacity(snr.cell1 + snr.cell2)
    better_apart = tracked & (metric3 < apart - TIE) & (backlog <= buffer.limit)
    beam, metric3 = where(better_apart, (Beam(0.0, 0.0, apart, 0.0), apart), (beam, metric3))

    mode1 = exchanging(True, 1.0, 0.0, exchange1.direct, stored1), metric1
    mode2 = exchanging(False, 1.0, 0.0, exchange2.direct, stored2), metric2
    return best_mode(held.bits, mode1, mode2, (sending_together(snr, beam), metric3))


@inner
def _best_drain(buffer: Buffer, backlog: float, mu_offset: float, tracked: bool, strong: float, weak: float) -> Beam:
    """Theorem 1's beam, cut to what is there. Above the limit it drains the excess, whatever that costs."""
    beam = best_beam(strong, weak, mu_at(buffer, buffer.drain_knots, backlog, mu_offset, LEAST_IDEAL_MU))
    within_limit = backlog <= buffer.limit
    available = where(within_limit, backlog, backlog - buffer.limit * HEADROOM)
    too_strong = tracked & ((beam.drained > available) | (beam.drained == 0.0))
    if anywhere(too_strong):
        beam = where(too_strong, beam_for_drain(strong, weak, min(beam.drained, available)), beam)
    if not buffer.concave:
        beam = where(within_limit, _best_landing(buffer, backlog, strong, weak, beam), beam)
    return beam


@inner
def _best_landing(buffer: Buffer, backlog: float, strong: float, weak: float, beam: Beam) -> Beam:
    """Where V is not concave, a better drain than `beam` may lie anywhere: try ending at each knot within reach."""
    best = beam.private + beam.drained + value_of(buffer, backlog - beam.drained, 0.0)
    reach = best_beam(strong, weak, 1.0).drained
    row = floor(max(0.0, backlog - reach) * buffer.knots_per_unit)
    while anywhere(row < min(backlog, buffer.limit) * buffer.knots_per_unit):
        knot, value, _, _ = take(buffer.knots, row)
        drained = backlog - knot
        other = beam_for_drain(strong, weak, drained)
        score = other.private + drained + value
        beam, best = where((drained > 0.0) & (drained <= reach) & (score > best + TIE), (other, score), (beam, best))
        row += 1.0
    return beam
