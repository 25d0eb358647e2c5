"""The stages after the searches, which time and frequency have in common: the ordinary macro, and the calibrations."""

from backhaul.network.capacity import Accuracy, capacity_mbps
from backhaul.network.model import Cells, Network, request_of
from backhaul.network.outline import Fanout, Stage
from backhaul.network.result import CalibratedGroup, Draft
from backhaul.network.weighing import Weighing
from backhaul.operations.calibrating import calibrate


def _screen_ofdma(network: Network, draft: Draft) -> Fanout:
    served = draft.served
    draft.ofdma = Weighing("relay", draft.sharing.screening, 1.0)  # Single cells are the same in every scheme.
    return draft.ofdma.weigh(network, {(cell,): 1 / len(served) for cell in served})


def _calibrate_ofdma(network: Network, draft: Draft) -> Fanout:
    screened = draft.ofdma
    draft.ofdma = Weighing("relay", draft.sharing.calibrating, screened.headroom_or(1.0))
    return draft.ofdma.weigh(network, dict(screened.partition.fractions))


def _settle_ofdma(network: Network, draft: Draft) -> Fanout | None:
    return draft.ofdma.next_round(network)


OFDMA_STAGES = (
    Stage(_screen_ofdma, 2),
    Stage(_settle_ofdma, 1, repeats=True),
    Stage(_calibrate_ofdma, 9),
    Stage(_settle_ofdma, 8, repeats=True),
)


def calibrate_groups(network: Network, draft: Draft) -> Fanout:
    arguments = {
        cells: (draft.sharing.calibrating, cells, draft.sharing.bandwidth_mhz(network, fraction))
        for cells, fraction in draft.partitions["cooperative"].fractions
    }
    return Fanout(_calibrated, arguments, network.per_task.calibrations, draft.calibrated)


def _calibrated(network: Network, accuracy: Accuracy, cells: Cells, width_mhz: float | None) -> CalibratedGroup:
    if len(cells) == 1:
        return CalibratedGroup(width_mhz, capacity_mbps(network, "relay", accuracy, cells, width_mhz))
    widest, *others = network.parts.making_up(network.bandwidth_mhz if width_mhz is None else width_mhz)
    request = request_of(network.calibrate_body(cells, width_mhz))
    preview, _ = calibrate(request, None)
    sliver = min(1.0, network.parts.symbol_rate_mhz(widest.width_mhz) / request.symbol_rate_mhz)
    mbps = preview.capacity_mbps * sliver * widest.time_share
    for part in others:
        mbps += part.time_share * capacity_mbps(network, "cooperative", accuracy, cells, part.width_mhz)
    return CalibratedGroup(width_mhz, mbps, preview)
