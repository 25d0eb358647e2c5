"""What an adaptive policy does once the reports have left its calibration."""

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced
from backhaul.core.kernels.radio.modem import Predictor
from backhaul.core.kernels.rules import Phy, Rules, Steering
from backhaul.core.kernels.state.buffer import Buffer
from backhaul.core.kernels.state.records import State
from backhaul.core.kernels.state.watch import has_left


@inner
def is_adrift(steering: Steering, buffer: Buffer, state: State) -> bool:
    return buffer.drift_step > 0.0 and has_left(steering.watch, state.seen)


@inner
def cooperates(steering: Steering, buffer: Buffer, state: State) -> bool:
    """Adrift, a policy leaves that to its μ."""
    return steering.cooperates or is_adrift(steering, buffer, state)


@inner
def phy_now(rules: Rules, buffer: Buffer, state: State) -> Phy:
    """A poor report is drawn towards its link's mean. Adrift, that is the mean that is seen."""
    phy, expected, seen = rules.phy, rules.steering.watch.expected, state.seen
    if not is_adrift(rules.steering, buffer, state):
        return phy
    backoff = replaced(
        phy.modem.backoff,
        between=_scaled(phy.modem.backoff.between, seen.between / expected.between),
        cell1=_scaled(phy.modem.backoff.cell1, seen.cell1 / expected.cell1),
        cell2=_scaled(phy.modem.backoff.cell2, seen.cell2 / expected.cell2),
    )
    return replaced(phy, modem=replaced(phy.modem, backoff=backoff))


@inner
def _scaled(predictor: Predictor, factor: float) -> Predictor:
    return replaced(predictor, shift=factor * predictor.shift)
