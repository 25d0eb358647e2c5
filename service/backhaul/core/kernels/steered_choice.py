"""A steered policy's choice: from a report to the channel that is planned for, and on to the search for its radio."""

from backhaul.core import Records
from backhaul.core.jit.compiler import inner
from backhaul.core.jit.linking import caller_of
from backhaul.core.kernels.choice.band.search import search_band
from backhaul.core.kernels.choice.modem import choose_with_modem, rate_alone
from backhaul.core.kernels.choice.relay import choose_relaying
from backhaul.core.kernels.choice.terms import Detail, Terms, better_choice
from backhaul.core.kernels.choice.weighted import choose_weighted
from backhaul.core.kernels.radio.band import on_the_whole_band
from backhaul.core.kernels.radio.ideal import capacity
from backhaul.core.kernels.radio.modem import planned
from backhaul.core.kernels.records import NO_ALLOCATIONS, SILENCE, Allocations, Choice, Snr
from backhaul.core.kernels.rules import Phy
from backhaul.core.kernels.slots import snr_at
from backhaul.core.kernels.state.buffer import Buffer
from backhaul.core.kernels.state.outer_loop import backoff_with

_search_band_at = caller_of(search_band, example_result=(Choice(SILENCE, 0.0, 0.0, 0.0), NO_ALLOCATIONS))


@inner
def choose(
    phy: Phy, buffer: Buffer, terms: Terms, report: Snr, subbands: Records, detail: Detail
) -> tuple[Choice, Allocations]:
    """`subbands` is empty for a flat report. Otherwise `report` holds their means."""
    band, is_flat = phy.band, _is_flat(subbands) and not phy.band.taken
    if band.subbands:
        arguments = phy, buffer, terms, report, subbands, is_flat, detail
        in_band: tuple[Choice, Allocations] = _search_band_at(phy.band_search, arguments)
        if phy.one_at_a_time or not (band.overlaps and band.superposes and terms.may_superpose and is_flat):
            return in_band
        # On a flat channel, all that a modem can do without subbands is open to it too.
        if len(subbands):
            report = snr_at(subbands, 0)
    choice = _choose_on_flat_channel(phy, buffer, terms, report, detail)
    on_the_whole = choice, on_the_whole_band(band, choice.action)
    return better_choice(on_the_whole, in_band) if band.subbands else on_the_whole


@inner
def _is_flat(subbands: Records) -> bool:
    """Whether every subband is the same, and the macro cannot tell the cells apart."""
    for at in range(len(subbands)):
        if snr_at(subbands, at) != snr_at(subbands, 0) or subbands[at]["correlation"] != 1.0:
            return False
    return True


@inner
def _choose_on_flat_channel(phy: Phy, buffer: Buffer, terms: Terms, report: Snr, detail: Detail) -> Choice:
    back = report.between * phy.radio.power_ratio
    if not phy.has_modem:
        if not phy.one_at_a_time:
            return choose_weighted(phy.radio, buffer, terms, report, detail)
        rates = Snr(capacity(report.between), capacity(report.cell1), capacity(report.cell2))
        return choose_relaying(buffer, terms, report, rates, capacity(back))

    modem, backoff = phy.modem, backoff_with(phy.modem.backoff, terms.margins_db)
    snr = Snr(
        planned(backoff.between, report.between),
        planned(backoff.cell1, report.cell1),
        planned(backoff.cell2, report.cell2),
    )
    back = snr.between * phy.radio.power_ratio
    if not phy.one_at_a_time:
        return choose_with_modem(modem, backoff, buffer, terms, snr, back, detail)
    rates = Snr(
        rate_alone(modem, backoff.exchange, snr.between),
        rate_alone(modem, backoff.alone, snr.cell1),
        rate_alone(modem, backoff.alone, snr.cell2),
    )
    return choose_relaying(buffer, terms, snr, rates, rate_alone(modem, backoff.exchange, back))
