"""The service's replies, under the names that they have on the wire."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, is_dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar, cast, get_args, get_origin, get_type_hints

# Older pickles look for these parts here.
from backhaul_client._common.parts import CellBits, CellSplit, Grant, Mcs, Pair, PowerSplit, Rates, Stale, Subbands

T = TypeVar("T")
Triple = tuple[float, float, float]
State = dict[str, Any]


class _Grown:
    """For a part of a Calibration that has gained fields. In one that an older release pickled, they are None."""

    __slots__ = ()

    if not TYPE_CHECKING:  # Or a type checker would accept any name.

        def __getattr__(self, name: str) -> None:
            if name not in self.__slots__:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


@dataclass(frozen=True, slots=True, kw_only=True)
class Decision:
    mode: int
    region: str | None
    mu: float
    alpha: float
    beta: float
    power_split: PowerSplit
    metrics_mbps: Triple
    rates_mbps: Rates
    decode_order: tuple[int, int] | None
    mcs: Mcs | None = None
    """Only with a modem."""
    subbands: Subbands | None = None
    """Only with a band."""
    phase_rad: tuple[float | Pair, ...] | None = None
    """Only for `h`: each cell's rotation, or such a pair for each row."""
    slot: int | None = None
    state: State | None = None
    warnings: tuple[str, ...] = ()
    is_fallback: Literal[False] = False
    grants: tuple[Grant, ...] | None = None
    """Only with a carrier. In decoding order."""
    given_up: tuple[str, ...] = ()
    """Of exchange and beam, what has kept failing, and is not sent until its next probe."""
    stale: Stale | None = None
    """Only while the reports are far from those that were calibrated for."""

    @property
    def delivered_mbps(self) -> float:
        return sum(self.rates_mbps.direct) + sum(self.rates_mbps.drained)


@dataclass(frozen=True, slots=True, kw_only=True)
class SafeDecision:
    """In place of an answer that did not come in time: no cooperation.

    With a modem the better cell sends alone. Without one, both send as they would without cooperation.
    """

    slot: int
    state: State
    """As it was before the slot."""
    reason: str
    mode: int = 3
    alpha: float = 0.0
    beta: float = 0.0
    power_split: PowerSplit = field(default=PowerSplit(CellSplit(0.0, 0.0, 1.0), CellSplit(0.0, 0.0, 1.0)))
    rates_mbps: Rates | None = None
    """This and `mcs` are None without a modem, and until a scheduler that was given an id has learnt of it."""
    mcs: Mcs | None = None
    subbands: Subbands | None = None
    """Only with a band."""
    margin_db: float = 0.0
    """What feedback had added to the SINR that the MCS needs."""
    decode_order: None = None
    phase_rad: None = None
    is_fallback: Literal[True] = True
    grants: tuple[Grant, ...] | None = None
    """Only with a carrier."""
    given_up: tuple[()] = ()
    stale: None = None


@dataclass(frozen=True)
class Decisions:
    """A batch's reply: a sequence of Decision, whose `columns` hold the same with N values at each leaf."""

    columns: dict[str, Any] = field(repr=False)
    slot: int | None = None
    state: State | None = None
    """After the last row."""
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.columns["mode"])

    def __getitem__(self, row: int) -> Decision:
        row = operator.index(row)  # A slice would make one Decision of lists.

        def pick(node: Any) -> Any:
            return {name: pick(child) for name, child in node.items()} if isinstance(node, dict) else node[row]

        return load_decision(pick(self.columns))

    def __iter__(self) -> Iterator[Decision]:
        return map(self.__getitem__, range(len(self)))


@dataclass(frozen=True, slots=True)
class Benchmarks(_Grown):
    orthogonal: float
    non_orthogonal: float
    genie: float
    relay: float | None = None
    ofdma: float | None = None


@dataclass(frozen=True, slots=True)
class Buffer:
    limit_bits: float
    mean_delay_slots: float


@dataclass(frozen=True, slots=True)
class LostShare:
    """Of the codewords of each kind that were sent, the share that was lost."""

    exchange: float
    beam: float
    v1: float
    v2: float


@dataclass(frozen=True, slots=True)
class ModemStep(_Grown):
    mcs: int
    bits_per_symbol: float
    snr_db: float
    """The least SINR at which a codeword arrives."""
    alone_snr_db: tuple[float | None, float | None]
    """For each cell, the least reported SNR at which it may send this step alone at full power; None if none."""
    modulation_order: int | None = None
    """Only with a band."""
    block_bits: tuple[int, ...] | None = None
    """Only with a carrier. Its transport block on one subband, on two, and so on."""


@dataclass(frozen=True, slots=True)
class Modem:
    steps: tuple[ModemStep, ...]
    """By rising rate."""
    evm_db: float


@dataclass(frozen=True, slots=True)
class Band(_Grown):
    subbands: int
    overhead: float
    antennas: int
    """The macro's."""
    subcarriers: int | None = None
    """Only from a recording. A report may have a row for each of these, in place of one for each subband."""
    subcarrier_runs: tuple[tuple[int, int], ...] | None = None
    """For each subband, the first and the number of those rows that it is the mean of."""


@dataclass(frozen=True, slots=True)
class Carrier:
    blocks: int
    spacing_khz: int
    tdd: str
    pilot_symbols: int
    reserved_blocks: tuple[tuple[int, int], ...]
    contiguous: bool
    blocks_per_subband: int


@dataclass(frozen=True, slots=True)
class Hardware:
    superposition: bool
    beam: bool


@dataclass(frozen=True, slots=True)
class Carried:
    """Each is a pair: cell 1, cell 2. A delay is None where the cell is overloaded or had no packet."""

    carried_mbps: Pair
    overloaded: tuple[bool, bool]
    mean_delay_slots: tuple[float | None, float | None]
    median_delay_slots: tuple[int | None, int | None]
    p99_delay_slots: tuple[int | None, int | None]


@dataclass(frozen=True, slots=True)
class TrafficCarried:
    offered_mbps: Pair
    cooperation: Carried
    no_cooperation: Carried
    relay: Carried | None = None
    ofdma: Carried | None = None


@dataclass(frozen=True, kw_only=True)
class _Performance:
    """A field is None where it does not apply, or where the result is older than the field."""

    mu: float
    capacity_mbps: float
    cooperative_mbps: float
    non_cooperative_mbps: float
    gain_percent: float
    mode_share: Triple
    benchmarks_mbps: Benchmarks
    gain_over: str | None = None
    """The benchmark that `gain_percent` is over."""
    cooperates: bool | None = None
    band: Band | None = None
    carrier: Carrier | None = None
    hardware: Hardware | None = None
    buffer: Buffer | None = None
    lost_share: LostShare | None = None
    computed_by: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Preview(_Performance):
    """What a scenario is predicted to deliver."""

    mean_snr_db: Triple
    radio: dict[str, Any]
    cell_throughput_mbps: Pair | None = None
    modem: Modem | None = None
    ci95_mbps: float | None = None


@dataclass(frozen=True, kw_only=True)
class Calibration(Preview):
    """A stored policy and its prediction."""

    id: str
    request: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Timeline:
    """Means over consecutive stretches of a run."""

    end_slot: tuple[int, ...]
    capacity_mbps: tuple[float, ...]
    ordinary_macro_mbps: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Shadow:
    calibration_id: str
    promised_gain_percent: float
    fresh_capacity_mbps: float
    """What a policy that was calibrated on this channel would promise."""
    timeline: Timeline


@dataclass(frozen=True, kw_only=True)
class Point(_Performance):
    parameters: dict[str, float]
    slots: int
    ci95_mbps: float
    predicted_capacity_mbps: float
    cell_throughput_mbps: Pair
    mean_backlog_bits: float
    peak_backlog_bits: float
    mean_delay_slots: float
    median_decoding_delay_slots: int
    p99_decoding_delay_slots: int
    traffic: TrafficCarried | None = None
    shadow: Shadow | None = None
    """Only for a stored policy on another channel."""


@dataclass(frozen=True, slots=True)
class Progress:
    done: int
    total: int
    fraction: float


@dataclass(frozen=True, kw_only=True)
class Job:
    id: str
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: Progress
    created_at: str
    error: str | None = None


@dataclass(frozen=True, kw_only=True)
class Evaluation(Job):
    """Its progress counts points."""


@dataclass(frozen=True, kw_only=True)
class PlanJob(Job):
    """Its progress counts pairings: the plan's own, and those of two benchmarks."""


@dataclass(frozen=True, kw_only=True)
class Trace:
    id: str
    unit: str
    columns: tuple[str, str, str]
    rows: int
    rows_dropped: int
    mean_db: Triple
    warnings: tuple[str, ...] = ()
    subcarriers: int = 1
    antennas: int = 1
    k_db: tuple[float | None, ...] | None = None
    """This and the next three are each link's, with None where the trace cannot tell."""
    delay_spread_ns: tuple[float | None, ...] | None = None
    coherence_ms: tuple[float | None, ...] | None = None
    doppler_hz: tuple[float | None, ...] | None = None
    interval_ms: float | None = None
    correlation: float | None = None


@dataclass(frozen=True)
class Page(Generic[T]):
    items: list[T]
    next: str | None
    """Pass this as `after` for the next page; None on the last."""


def load_decision(reply: dict[str, Any]) -> Decision:
    """What `load` would give, in half the time: this one is read in every slot."""
    cell1, cell2, rates = reply["power_split"]["cell1"], reply["power_split"]["cell2"], reply["rates_mbps"]
    decode_order, mcs, phase_rad = reply["decode_order"], reply.get("mcs"), reply.get("phase_rad")
    return Decision(
        mode=reply["mode"],
        region=reply["region"],
        mu=reply["mu"],
        alpha=reply["alpha"],
        beta=reply["beta"],
        power_split=PowerSplit(
            CellSplit(cell1["u1"], cell1["u2"], cell1["v"]), CellSplit(cell2["u1"], cell2["u2"], cell2["v"])
        ),
        metrics_mbps=tuple(reply["metrics_mbps"]),
        rates_mbps=Rates(tuple(rates["direct"]), tuple(rates["stored"]), tuple(rates["drained"])),
        decode_order=decode_order and tuple(decode_order),
        mcs=mcs and Mcs(mcs["exchange"], mcs["beam"], mcs["v1"], mcs["v2"]),
        subbands=reply.get("subbands") and load(Subbands, reply["subbands"]),
        phase_rad=phase_rad and tuple(tuple(entry) if isinstance(entry, list) else entry for entry in phase_rad),
        slot=reply.get("slot"),
        state=reply.get("state"),
        warnings=tuple(reply.get("warnings", ())),
        grants=tuple(map(load_grant, reply["grants"])) if "grants" in reply else None,
        given_up=tuple(reply.get("given_up", ())),
        stale=load(Stale, reply["stale"]) if "stale" in reply else None,
    )


def load_grant(grant: dict[str, Any]) -> Grant:
    receivers, phase_rad = grant["receivers"], grant.get("phase_rad")
    block_ranges = grant.get("block_ranges")
    return Grant(
        kind=grant["kind"],
        senders=tuple(grant["senders"]),
        receivers=receivers and tuple(receivers),
        first_block=grant["first_block"],
        blocks=grant["blocks"],
        mcs=grant["mcs"],
        block_bits=grant["block_bits"],
        power_share=tuple(grant["power_share"]),
        data=tuple(CellBits(each["cell"], each["bits"]) for each in grant["data"]),
        phase_rad=phase_rad and tuple(map(tuple, phase_rad)),
        block_ranges=block_ranges and tuple(map(tuple, block_ranges)),
    )


def load(kind: type[T], document: dict[str, Any]) -> T:
    """Fields that a later service has added are skipped."""
    values = {}
    for name, convert in _converters(cast(type, kind)):
        if name in document:
            value = document[name]
            values[name] = value if convert is None or value is None else convert(value)
    return kind(**values)


@cache
def _converters(kind: Any) -> list[tuple[str, Callable[[Any], Any] | None]]:
    return [(name, _converter(hint)) for name, hint in get_type_hints(kind).items()]


def _converter(hint: Any) -> Callable[[Any], Any] | None:
    if type(None) in get_args(hint):
        hint = get_args(hint)[0]
    if isinstance(hint, type) and is_dataclass(hint):
        return partial(load, hint)
    if get_origin(hint) is not tuple:
        return None
    convert = _converter(get_args(hint)[0])
    return tuple if convert is None else lambda items: tuple(map(convert, items))
