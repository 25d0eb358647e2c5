"""What the macro's kernels pass around."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backhaul.core import Floats, Records
from backhaul.core.kernels.radio.band import Band
from backhaul.core.kernels.radio.modem import Steps
from backhaul.core.kernels.state.records import Margin, Trust

Coefficients = NDArray[np.complex128]
"""By cell, row and antenna, in roots of the SNR at full power on the whole band. One row may stand for all subbands."""
Integers = NDArray[np.int32]

MOST_GROUP_CELLS = MOST_LAYERS = 8
KINDS = ("own", "exchange", "forward", "beam")
OWN, EXCHANGE, FORWARD, BEAM = range(len(KINDS))
NONE = -1

CELL = np.dtype([("promise_bits", float), ("weight", float)])
"""What it is promised in a slot, and the price of its bits while it is neither ahead nor behind."""

POOL = np.dtype(
    [
        ("size", int),
        ("cells", int, MOST_GROUP_CELLS),
        ("first_route", int),
        ("end_route", int),
        ("limit_bits", float),
        ("price", float),  # Of a bit, while it is half full.
    ]
)

ROUTE = np.dtype([("source", int), ("pool", int), ("snrs", float, MOST_GROUP_CELLS)])
"""With the SNR that it counts on at each of the pool's cells."""

LOOP = np.dtype([("backoff_db", float), ("up_db", float), ("down_db", float), ("floor_db", float)])
"""A link's outer loop, and the margin that it moves about."""

CODEWORD = np.dtype([(name, np.int32) for name in ("offer", "first", "width", "bits")])
"""Of a layout in the repertoire. The offer goes by its key. A width of 0 ends the layout."""


class Rules(NamedTuple):
    band: Band
    """Its rates are transport blocks, in bits."""
    steps: Steps
    evm: float
    layers: int
    doubling_slots: float
    """A cell's price doubles each time that it falls so far behind."""
    patience_slots: float
    cells: Records
    pools: Records
    routes: Records
    loops: Records
    repertoire: Records
    """Layouts that served well while the plan was made, a row each. A slot's search starts from the best of them."""


CLOCK = np.dtype([("slot", float), ("listening_slots", float)])
"""For how many more slots feedback is expected."""

POOL_STATE = np.dtype([("idle_slots", float), ("absent", float), ("whole_slots", float)])
"""Since it last sent; a bit for each of its cells that has missed an exchange; and since it held any bits of those."""

HELD = np.dtype([(name, float) for name in ("ready_bits", "unconfirmed_bits", "waiting_slots", "missed_bits")])
"""A route's bits in its pool; for how much longer their acknowledgement is waited for; and how many must go before
the pool's absent cells hold all the rest."""


class LinkState(NamedTuple):
    margin: Margin = Margin()
    trust: Trust = Trust()


FRESH_LINK = LinkState()


class State(NamedTuple):
    """Views of one array of floats, which is what travels with the requests."""

    clock: Records
    lags: Floats
    """How far each cell is behind, in slots of its promise."""
    links: Floats
    """A row of `LinkState` for each."""
    pools: Records
    routes: Records


OFFER = np.dtype(
    [
        ("kind", int),
        ("key", int),  # The same from slot to slot: the link of its cell, its pool or its route.
        ("link", int),  # Whose margin it has.
        ("first_route", int),  # Those whose bits it takes or stores.
        ("end_route", int),
        ("senders", int),
        ("size", int),
        ("cells", int, MOST_GROUP_CELLS),  # The senders, and then any receivers.
        ("worth", float),
        ("most_bits", float),
        ("snr", float),
    ]
)

RUN = np.dtype(
    [
        ("first", int),
        ("width", int),
        ("size", int),
        ("worth", float),
        ("offers", int, MOST_LAYERS),
        ("shares", float, MOST_LAYERS),
        ("bits", float, MOST_LAYERS),
    ]
)
"""Subbands, and the offers that share them, each with its share of power and the most that would arrive."""

GRANT = np.dtype(
    [
        *((name, int) for name in ("kind", "key", "first", "width", "step", "block_bits", "senders", "size")),
        ("share", float),
        ("cells", int, MOST_GROUP_CELLS),
    ]
)

ENTRY = np.dtype([(name, "<i4") for name in ("grant", "link", "route", "cell", "bits", "missed_bits")])
"""One cell's bits in one grant. A slot's entries are its receipt, which comes back with the feedback."""


class Granted(NamedTuple):
    grants: Records
    phases_rad: Floats
    """By grant, sender and row. Only a beam's are written."""
    receipt: Records
