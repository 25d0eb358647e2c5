"""Arguments that stand for their types, for the kernels that are compiled for just those."""

from math import inf

import numpy as np

from backhaul.core.kernels.choice.terms import Demand, Detail, Terms
from backhaul.core.kernels.radio.ideal import IdealRadio
from backhaul.core.kernels.records import NEITHER, Snr
from backhaul.core.kernels.rules import Harq, Phy, Rules, Steering
from backhaul.core.kernels.state.buffer import KNOT, Buffer
from backhaul.core.kernels.state.fairness import NO_SHARES
from backhaul.core.kernels.state.outer_loop import NO_LOOP
from backhaul.core.kernels.state.records import ZERO_PER_KIND
from backhaul.core.kernels.state.watch import NO_WATCH
from backhaul.core.modem.data_sheet import NO_BACKOFF, NO_MODEM
from backhaul.core.modem.grid import NO_BAND

SNR = Snr(0.0, 0.0, 0.0)
BUFFER = Buffer(1.0, inf, 0.0, 0.0, True, np.zeros(1, KNOT), np.zeros(1, KNOT))
RULES = Rules(
    Phy(IdealRadio(1.0), False, NO_MODEM.modem(NO_BACKOFF), NO_BAND, 0, False),
    Steering(True, False, True, False, False, NO_SHARES, Harq(NO_LOOP, 0.0, 0.0, False, False, False), 0.0, NO_WATCH),
)
TERMS = Terms(Demand(1.0, inf), Demand(1.0, inf), NEITHER, 0.0, 0.0, 0.0, 0.0, 0.0, ZERO_PER_KIND, True, True)
DETAIL = Detail(True, True, True)
