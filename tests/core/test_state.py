"""Each concern of the state, a step at a time, against sums done by hand."""

from math import inf

import pytest

from backhaul.core.jit.compiler import kernel
from backhaul.core.kernels.records import NO_OUTCOME, SILENCE, Snr
from backhaul.core.kernels.state import backlog, delay, fairness, feedback, outer_loop
from backhaul.core.kernels.state.fairness import NO_SHARES, STARVED_SLOTS
from backhaul.core.kernels.state.outer_loop import MOST_MARGIN_DB, Evidence, OuterLoop
from backhaul.core.kernels.state.records import (
    FRESH,
    UNSEEN,
    ZERO_PER_KIND,
    Acks,
    Backlog,
    Lead,
    Margin,
    PerKind,
    ShortQueue,
    State,
    Trust,
)
from backhaul.core.policy import AirInterface, Policy
from backhaul.operations.decision_json import Features
from backhaul.schemas import state as wire

SYMBOLS = 1000.0
BUFFER = Policy(AirInterface(SYMBOLS), (0.7, 0.9), limit_bits=10_000.0, drift_step=0.002).buffer
SHARES = NO_SHARES._replace(share1=0.25, most_lead_bits=1000.0, starving_bits=10.0)
LOOP = OuterLoop(up_db=PerKind(0.01, 0.02, 0.03), down_db=PerKind(0.001, 0.002, 0.003), top_rate=7.0)

# Python cannot call an inner function, so each is made a kernel.
after_sending, with_outcome, after_waiting = (
    kernel(each.py_func) for each in (backlog.after_sending, feedback.with_outcome, feedback.after_waiting)
)
evidence_in, with_evidence = kernel(outer_loop.evidence_in.py_func), kernel(outer_loop.with_evidence.py_func)
demands, after_serving = kernel(fairness.demands.py_func), kernel(fairness.after_serving.py_func)
with_overdue, is_overdue = kernel(delay.with_overdue.py_func), kernel(delay.is_overdue.py_func)


def outcome(*lost, **sent):
    return NO_OUTCOME._replace(
        sent=NO_OUTCOME.sent._replace(**sent), lost=NO_OUTCOME.lost._replace(**dict.fromkeys(lost, 1.0))
    )


def test_a_beam_drains_in_proportion_and_an_exchange_fills_its_senders_backlog():
    held = Backlog(bits=(6000.0, 2000.0))
    assert after_sending(BUFFER, held, SILENCE._replace(drained=2.0)).bits == pytest.approx((4500, 1500))
    filled = after_sending(BUFFER, held, SILENCE._replace(mode=2.0, stored=2.0))
    assert (filled.bits, filled.mu_offset) == ((6000, 4000), pytest.approx(0.002 / 2))  # Half a buffer above half.


def test_a_lost_exchange_that_was_drained_already_is_owed():
    held, acks = with_outcome(
        SYMBOLS, 40.0, Backlog(bits=(500.0, 70.0)), Acks(), outcome("exchange", stored=(2.0, 0.0))
    )
    assert (held.bits, held.owed_bits) == ((0, 70), (1500, 0))
    assert acks.listening_slots == 0  # Only losses have been told of.
    held, _ = with_outcome(SYMBOLS, 40.0, held, acks, outcome("beam", drained=(2.0, 1.0)))
    assert (held.bits, held.owed_bits) == ((500, 1070), (0, 0))


def test_bits_wait_for_their_acknowledgement_but_not_for_ever():
    acks = after_waiting(Acks(listening_slots=2.0, unconfirmed_bits=(100.0, 0.0)), (3000.0, 50.0))
    assert acks == Acks(listening_slots=1, unconfirmed_bits=(3100, 50))
    assert with_outcome(SYMBOLS, 40.0, Backlog(), acks, outcome(stored=(3.0, 0.0)))[1] == Acks(40, (100, 50))
    assert after_waiting(acks, (1.0, 1.0)) == Acks()


def test_a_codeword_that_had_no_chance_is_no_evidence():
    both_lost = outcome("beam", "v1", drained=(1.0, 0.0), direct=(1.0, 0.0))
    only_the_beam = PerKind(exchange=0, beam=1, v=0)
    assert evidence_in(both_lost, Backlog(), Margin(), 4.0) == Evidence(tested=only_the_beam, failed=only_the_beam)
    nothing = Evidence(ZERO_PER_KIND, ZERO_PER_KIND)
    assert evidence_in(both_lost, Backlog(owed_bits=(1.0, 0.0)), Margin(), 4.0) == nothing
    assert evidence_in(both_lost, Backlog(), Margin(now_db=0.01, clean_slots=3.0), 4.0) == nothing


def test_each_margin_rises_on_its_own_loss_and_falls_on_its_own_success():
    margins = PerKind(Margin(now_db=MOST_MARGIN_DB), Margin(now_db=1.0), Margin(now_db=1.0))
    after = with_evidence(LOOP, margins, Evidence(tested=PerKind(1.0, 1.0, 1.0), failed=PerKind(1.0, 1.0, 0.0)))
    assert [each.now_db for each in after] == pytest.approx([MOST_MARGIN_DB, 1.02, 1 - 1.1 * 0.003])
    assert [each.clean_slots for each in after] == [0, 0, 1]


@pytest.mark.parametrize(("floor_db", "expected_db"), [(0.0, 0), (-6.0, -0.9 * 0.003)])
def test_only_a_codeword_with_no_power_to_spare_takes_its_margin_below_0(floor_db, expected_db):
    margins = FRESH.margins._replace(v=Margin(floor_db=floor_db))
    after = with_evidence(LOOP, margins, Evidence(tested=PerKind(0.0, 0.0, 1.0), failed=ZERO_PER_KIND))
    assert after.v.now_db == pytest.approx(expected_db)


def test_the_lead_counts_bits_beyond_the_share_up_to_its_bound():
    assert after_serving(SHARES, Lead(), (100.0, 300.0), True).bits == 0
    assert after_serving(SHARES, Lead(), (400.0, 0.0), True).bits == 300
    assert after_serving(SHARES, Lead(bits=900.0), (400.0, 0.0), True) == pytest.approx(Lead(1000, 0.0015 * 0.9, 1))


def test_a_cell_that_is_far_ahead_is_held_back_unless_the_other_is_dead():
    cell1, cell2 = demands(SHARES, Lead(bits=1000.0), 0.0, (inf, inf), 1.0, UNSEEN)
    assert (cell1.waiting, cell2.waiting) == (0, inf)
    assert (cell2.weight / cell1.weight, 0.25 * cell1.weight + 0.75 * cell2.weight) == pytest.approx((2**10, 1))
    assert (
        demands(SHARES, Lead(bits=1000.0, starved_slots=STARVED_SLOTS), 0.0, (inf, inf), 1.0, UNSEEN)[0].waiting == inf
    )


def test_short_queues_are_weighed_by_their_lengths():
    assert demands(NO_SHARES, Lead(), 0.0, (2.0, 8.0), 1.0, UNSEEN) == ((0.25, 2), (1, 8))


def test_what_is_overdue_is_remembered_up_to_a_bound():
    assert [with_overdue(BUFFER, 5.0, change) for change in (-7.0, 1e12, -1e12)] == [-2, 3e6, -3e6]
    assert [is_overdue(BUFFER, overdue, True) for overdue in (0.99e6, 1.01e6)] == [False, True]
    assert [is_overdue(BUFFER, overdue, False) for overdue in (0.0, 1.0)] == [False, True]


def test_every_number_of_a_state_comes_back_from_the_wire_in_its_own_place():
    state = State(
        backlog=Backlog((1.0, 2.0), (3.0, 4.0), 0.25),
        acks=Acks(5.0, (6.0, 7.0)),
        margins=PerKind(*(Margin(kind + 0.1, kind + 0.2, kind + 0.3, kind + 0.4) for kind in range(3))),
        lead=Lead(8.0, 1.5, 9.0),
        short_queue=ShortQueue(0.75, 10.0),
        overdue_bit_slots=11.0,
        exchange_trust=Trust(12.0, 13.0, 14.0),
        beam_trust=Trust(15.0, 16.0, 17.0),
        seen=Snr(18.0, 19.0, 20.0),
    )
    document = Features(adaptive=True, modem=True, shares=True, band=True).state_document(state)
    assert document.keys() == wire.State.model_fields.keys()
    assert wire.State.model_validate(document, strict=False).for_core() == state
