"""What a policy's state tells a controller: that it has given something up, or has gone stale."""

from backhaul.core.decibels import to_db
from backhaul.core.kernels.state.records import State
from backhaul.core.policy import Policy
from backhaul.operations.decision_json import Notes

_GIVEN_UP = {
    "exchange": "Exchanges keep failing, so they are given up but for a probe now and then. Can the cells hear each "
    "other as reported, and cancel a codeword if hardware.superposition says so?",
    "beam": "Beams keep failing, so they are given up but for a probe now and then, and the backlog is forwarded. Do "
    "the cells share a phase, and a frequency?",
}
_STALE = (
    "The reports have left the calibration: their mean SNRs are {:.1f}, {:.1f} and {:.1f} dB, against {:.1f}, {:.1f} "
    "and {:.1f}. Its figures no longer hold, so calibrate again."
)


def notes_on(policy: Policy, state: State | None, warnings: list[str]) -> Notes:
    given_up: tuple[str, ...] = ()
    if state and (state.exchange_trust.rest_slots or state.beam_trust.rest_slots):
        given_up = ("exchange",) * bool(state.exchange_trust.rest_slots) + ("beam",) * bool(state.beam_trust.rest_slots)
        warnings += map(_GIVEN_UP.__getitem__, given_up)
    if (seen := policy.stale_snr(state)) is None:
        return Notes(warnings, given_up, None)
    seen_db, calibrated_db = tuple(map(to_db, seen)), tuple(map(to_db, policy.mean_snr))
    warnings.append(_STALE.format(*seen_db, *calibrated_db))
    return Notes(warnings, given_up, {"mean_snr_db": seen_db, "calibrated_snr_db": calibrated_db})
