"""Sets the outer loop (OLLA) that moves a modem's margins on feedback."""

from dataclasses import replace

from backhaul.core.kernels.state.outer_loop import BURST_DB, Evidence, OuterLoop
from backhaul.core.kernels.state.records import PerKind
from backhaul.core.policy import Policy

_MOST_UP_DB = 0.05
# Where losses are common, smaller rises keep a margin from wandering: this much in a slot, on average.
_MOST_MEAN_UP_DB = 0.001
_MOST_BLER = 0.75


def with_outer_loop(policy: Policy, evidence: Evidence) -> Policy:
    """The loop holds each kind of codeword to the BLER that it had when the most arrived."""
    if policy.sheet is None:
        return policy
    most_up_db = min(_MOST_UP_DB, BURST_DB / (policy.feedback_slots + 1))
    counts = zip(evidence.failed, evidence.tested, strict=True)
    blers = [min(_MOST_BLER, failed / (tested or 1)) for failed, tested in counts]
    up_db = PerKind(*(min(most_up_db, _MOST_MEAN_UP_DB / bler) if bler else most_up_db for bler in blers))
    down_db = PerKind(*(up * bler / (1 - bler) for up, bler in zip(up_db, blers, strict=True)))
    steps = policy.phy.modem.steps
    return replace(policy, loop=OuterLoop(up_db, down_db, top_rate=float(steps.rates[steps.size - 1])))
