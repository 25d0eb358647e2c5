"""A steered policy's choice: from a report to the channel that is planned for, and on to the search for its radio."""

from math import log2, sqrt

from backhaul.core import Floats
from backhaul.core.jit.compiler import inner, kernel
from backhaul.core.jit.lanes import large_scratch, replaced
from backhaul.core.jit.linking import caller_of
from backhaul.core.jit.logarithm import exp2
from backhaul.core.kernels.choice.band.options import Slot
from backhaul.core.kernels.choice.band.power_splits import Link
from backhaul.core.kernels.choice.band.search import choose_in_band
from backhaul.core.kernels.choice.modem import choose_with_modem, rate_alone
from backhaul.core.kernels.choice.relay import choose_relaying
from backhaul.core.kernels.choice.terms import Detail, Terms
from backhaul.core.kernels.choice.weighted import choose_weighted
from backhaul.core.kernels.radio.band import laid_out, on_the_whole_band
from backhaul.core.kernels.radio.ideal import capacity
from backhaul.core.kernels.radio.modem import Backoff, Predictor, planned
from backhaul.core.kernels.records import Choice, Grants, Snr, State
from backhaul.core.kernels.state.buffer import TIE, Buffer
from backhaul.core.kernels.state.outer_loop import BURST_DB
from backhaul.core.kernels.steered import Rules

_DOUBLINGS_PER_DB = log2(10) / 10
_SAFETY = 1 + 1e-9  # On each SINR, so that no rounding on the way to the radio can lose a codeword.


@kernel
def search_band(
    rules: Rules,
    buffer: Buffer,
    state: State,
    terms: Terms,
    report: Snr,
    subbands: Floats,
    is_flat: bool,
    detail: Detail,
) -> tuple[Choice, Grants]:
    band, backoff = rules.band, _backoff_in(rules.modem.backoff, state)
    channel = laid_out(large_scratch(), band, report, subbands)
    for predictor, snrs in (
        (backoff.between, channel.between),
        (backoff.cell1, channel.cell1),
        (backoff.cell2, channel.cell2),
    ):
        _plan_for(predictor, snrs[: band.subbands])
    link = Link(band, rules.modem.steps, rules.modem.evm, backoff, channel)
    slot = Slot(link, is_flat, rules.radio.power_ratio, buffer, terms)
    return choose_in_band(slot, state, report, rules.one_at_a_time, detail)


_search_band_at = caller_of(search_band)


@inner
def choose(
    rules: Rules, buffer: Buffer, state: State, terms: Terms, report: Snr, subbands: Floats, detail: Detail
) -> tuple[Choice, Grants]:
    """`subbands` is empty for a flat report. Otherwise `report` holds their means."""
    is_flat = _is_flat(subbands, rules.band.subbands)
    if rules.band.subbands:
        arguments = rules, buffer, state, terms, report, subbands, is_flat, detail
        in_band, grants = _search_band_at(rules.band_search, arguments)
        if rules.one_at_a_time or not (rules.band.overlaps and is_flat):
            return in_band, grants
        # On a flat channel, all that a modem can do without subbands is open to it too.
        if len(subbands):
            report = Snr(subbands[0], subbands[rules.band.subbands], subbands[2 * rules.band.subbands])
    choice = _choose_on_flat_channel(rules, buffer, state, terms, report, detail)
    if not rules.band.subbands:
        return choice, on_the_whole_band(rules.band, choice.action)

    action = in_band.action
    if _score(choice) + TIE >= _score(in_band):
        action, grants = choice.action, on_the_whole_band(rules.band, choice.action)
    metric1, metric2 = max(choice.metric1, in_band.metric1), max(choice.metric2, in_band.metric2)
    return Choice(action, metric1, metric2, max(choice.metric3, in_band.metric3)), grants


@inner
def _score(choice: Choice) -> float:
    return (choice.metric1, choice.metric2, choice.metric3)[int(choice.action.mode) - 1]


@inner
def _is_flat(subbands: Floats, count: int) -> bool:
    """Whether every subband is the same, and the macro cannot tell the cells apart."""
    if len(subbands):
        for subband in range(count):
            for link in range(3):
                if subbands[link * count + subband] != subbands[link * count]:
                    return False
            if subbands[3 * count + subband] != 1.0:
                return False
    return True


@inner
def _choose_on_flat_channel(
    rules: Rules, buffer: Buffer, state: State, terms: Terms, report: Snr, detail: Detail
) -> Choice:
    back = report.between * rules.radio.power_ratio
    if not rules.has_modem:
        if not rules.one_at_a_time:
            return choose_weighted(rules.radio, buffer, terms, state, report, detail)
        rates = Snr(capacity(report.between), capacity(report.cell1), capacity(report.cell2))
        return choose_relaying(buffer, terms, state, report, rates, capacity(back))

    modem, backoff = rules.modem, _backoff_in(rules.modem.backoff, state)
    snr = Snr(
        planned(backoff.between, report.between),
        planned(backoff.cell1, report.cell1),
        planned(backoff.cell2, report.cell2),
    )
    back = snr.between * rules.radio.power_ratio
    if not rules.one_at_a_time:
        return choose_with_modem(modem, backoff, buffer, terms, state, snr, back, detail)
    rates = Snr(
        rate_alone(modem, backoff.exchange, snr.between),
        rate_alone(modem, backoff.alone, snr.cell1),
        rate_alone(modem, backoff.alone, snr.cell2),
    )
    return choose_relaying(buffer, terms, state, snr, rates, rate_alone(modem, backoff.exchange, back))


@inner
def _plan_for(predictor: Predictor, snrs: Floats) -> None:
    """Turn one link's reported subbands into those that are planned for."""
    if predictor.pooling:
        mean = 0.0
        for snr in snrs:
            mean += sqrt(snr) / len(snrs)
        for subband, snr in enumerate(snrs):
            snrs[subband] = (sqrt(snr) + predictor.pooling * (mean - sqrt(snr))) ** 2 if snr else 0.0
    for subband, snr in enumerate(snrs):
        snrs[subband] = planned(predictor, snr)


@inner
def _backoff_in(calibrated: Backoff, state: State) -> Backoff:
    exchange, beam, v = _factor(state.exchange_margin_db), _factor(state.beam_margin_db), _factor(state.v_margin_db)
    return replaced(
        calibrated,
        alone=calibrated.alone * v,
        first=calibrated.first * v,
        last=calibrated.last * v,
        over_exchange=calibrated.over_exchange * v,
        exchange=calibrated.exchange * exchange,
        beam=calibrated.beam * beam,
    )


@inner
def _factor(margin_db: float) -> float:
    """Probing below a true data sheet ends in one burst of losses. That is no reason to go above it."""
    return _SAFETY if 0.0 <= margin_db <= BURST_DB else _SAFETY * exp2(margin_db * _DOUBLINGS_PER_DB)
