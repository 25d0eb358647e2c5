"""A sweep's points as curves along one of its axes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, SymmetricalLogLocator

from backhaul.schemas.evaluation import Point

MAX_NAMED_CURVES = 10  # There are no more colours.


class _Axis(NamedTuple):
    label: str
    value_format: str
    may_be_logarithmic: bool = True


_AXES = {
    "d0_m": _Axis("Distance between the small cells, d0 (m)", "d0 = {:g} m"),
    "tx_power_dbm": _Axis("Transmit power of each cell (dBm)", "{:g} dBm", may_be_logarithmic=False),
    "macro_snr_db": _Axis("Mean SNR at each of the macro's antennas (dB)", "{:g} dB", may_be_logarithmic=False),
    "antennas": _Axis("The macro's antennas", "antennas: {:g}"),
    "delay_spread_ns": _Axis("Delay spread (ns)", "{:g} ns"),
    "buffer_limit_bits": _Axis("Buffer limit (bits)", "{:,.0f} bits"),
    "buffer_mean_delay_slots": _Axis("Delay target (slots)", "{:g} slots"),
    "reports_age_slots": _Axis("Age of the channel report (slots)", "report age {:g}"),
    "reports_phase_error_deg": _Axis("Phase error (degrees)", "phase error {:g}°", may_be_logarithmic=False),
    "cell1_share": _Axis("Cell 1's share of the throughput", "cell 1's share {:g}", may_be_logarithmic=False),
}


@dataclass(frozen=True)
class Curve:
    number: int
    name: str
    """The values of the other axes, or nothing if it is the only curve."""
    points: list[Point]
    """From left to right."""
    x: list[float]

    @property
    def colour(self) -> str:
        return f"C{self.number}"

    def label(self, scheme: str) -> str | None:
        return ", ".join(filter(None, (scheme, self.name))) if self.number < MAX_NAMED_CURVES else None


@dataclass(frozen=True)
class PlottedSweep:
    along: str
    each: list[Curve]

    @classmethod
    def of(cls, points: Sequence[Point]) -> Self | None:
        """Along the axis with the most values. None if no axis has two."""
        counts = {name: len({point.parameters[name] for point in points}) for name in points[0].parameters}
        varied = [name for name, count in counts.items() if count > 1]
        if not varied:
            return None
        along = max(varied, key=counts.__getitem__)
        groups = defaultdict(list)
        for point in points:
            values = (_AXES[name].value_format.format(point.parameters[name]) for name in varied if name != along)
            groups[", ".join(values)].append(point)
        curves = []
        for number, (name, group) in enumerate(groups.items()):
            group.sort(key=lambda point: point.parameters[along])
            curves.append(Curve(number, name, group, [point.parameters[along] for point in group]))
        return cls(along, curves)

    def label_x(self, axes: Axes) -> None:
        axis = _AXES[self.along]
        label_x(axes, axis.label, [x for curve in self.each for x in curve.x], axis.may_be_logarithmic)


def label_x(axes: Axes, label: str, positions: Sequence[float], may_be_logarithmic: bool = True) -> None:
    """The scale is logarithmic where the positions span a decade, with room for 0 if that is among them."""
    axes.set_xlabel(label)
    least, most = min((x for x in positions if x > 0), default=0), max(positions)
    if may_be_logarithmic and 0 < 10 * least <= most:
        ticks_in_decade = (1, 2, 5) if most < 300 * least else (1,)
        if min(positions) > 0:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=ticks_in_decade))
        else:
            axes.set_xscale("symlog", linthresh=least, linscale=0.3)
            axes.xaxis.set_major_locator(SymmetricalLogLocator(subs=ticks_in_decade, linthresh=least, base=10))
            axes.set_xlim(-0.2 * least, 1.15 * most)
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_formatter(EngFormatter(sep="") if most >= 1e5 else "{x:g}")
