"""Warnings about a model of the path loss, on links for which it does not hold."""

from collections.abc import Iterator

import numpy as np

from backhaul.core import Floats
from backhaul.core.channel.path_loss import STANDARDS, PathLoss, Paths, free_space_db
from backhaul.schemas.channel import LINK_NAMES, LinkFading, Rician, by_link
from backhaul.schemas.propagation import Geometry, Propagation

_SURVEY_ERROR = 1e-3  # Of the longest side, so that three sites in a line pass when their distances are rounded.
_PAPERS_EXCESS_DB = PathLoss(3.5, 80, 3.5).above_free_space_db(50)
_RAIN_GHZ = 10
_IN_SIGHT_K_DB, _OUT_OF_SIGHT_DB = 3, 10


def geometry_warnings(geometry: Geometry, fading: LinkFading) -> list[str]:
    paths = geometry.paths()
    return [
        *_no_triangle(geometry),
        *_better_than_free_space(geometry),
        *carrier_warnings(geometry),
        *range_warnings(geometry, paths),
        *mixture_warnings(geometry, paths, geometry.loss_db(paths), fading),
    ]


def range_warnings(propagation: Propagation, paths: Paths) -> Iterator[str]:
    """These and the next have no link's figures in them, so that a plan can tell each once."""
    if (standard := STANDARDS.get(propagation.model)) is None:
        return
    in_sight_m = standard.distance_m[0], standard.farthest_in_sight_m
    for what, unit, values, (least, most) in (
        ("carriers", "GHz", np.array(propagation.carrier_ghz), standard.carrier_ghz),
        ("links in sight", "m", paths.distance_m[paths.line_of_sight], in_sight_m),
        ("links out of sight", "m", paths.distance_m[~paths.line_of_sight], standard.distance_m),
        ("a link's lower end at heights", "m", paths.low_m, standard.low_m),
        ("a macro at heights", "m", paths.high_m[paths.is_to_macro], standard.high_m),
    ):
        if ((values < least) | (values > most)).any():
            yield (
                f"TR 38.901's {standard.title} holds for {what} of {least:,g} to {most:,g} {unit}. This lies outside "
                "that, so the loss is extrapolated."
            )


def mixture_warnings(propagation: Propagation, paths: Paths, loss_db: Floats, fading: LinkFading) -> Iterator[str]:
    between, *to_macro = (isinstance(law, Rician) and law.k_db >= _IN_SIGHT_K_DB for law in by_link(fading))
    fades_as_in_sight = np.where(paths.is_to_macro, all(to_macro), between)
    clear_db = free_space_db(paths.distance_m, propagation.carrier_ghz)
    if propagation.model in STANDARDS:
        clear_db = propagation.loss_db(paths._replace(line_of_sight=np.ones_like(paths.line_of_sight)))
    if (fades_as_in_sight & (loss_db > clear_db + _OUT_OF_SIGHT_DB)).any():
        yield (
            f"This mixes the fading of a line of sight with a loss that is over {_OUT_OF_SIGHT_DB} dB above one's. "
            "Weak, steady links flatter a beam: on a true line of sight it may gain nothing. Use Rayleigh fading, or "
            "the path loss of a line of sight."
        )


def _no_triangle(geometry: Geometry) -> Iterator[str]:
    between_m, macro1_m, macro2_m = geometry.distance_m
    least_m, most_m = abs(macro1_m - macro2_m), macro1_m + macro2_m
    slack_m = _SURVEY_ERROR * max(geometry.distance_m)
    if not least_m - slack_m <= between_m <= most_m + slack_m:
        yield (
            f"The distances form no triangle: cells that are {macro1_m:g} and {macro2_m:g} m from the macro are "
            f"{least_m:g} to {most_m:g} m apart, not {between_m:g}. The distance between the cells comes first."
        )


def _better_than_free_space(geometry: Geometry) -> Iterator[str]:
    if geometry.model != "paper":
        return
    for link, distance_m in zip(LINK_NAMES, geometry.distance_m, strict=True):
        excess_db = geometry.papers().above_free_space_db(distance_m)
        if excess_db > _PAPERS_EXCESS_DB + 1e-9:
            remedy = "Raise the path loss exponent to 2 or more"
            if distance_m < geometry.reference_distance_m:
                remedy = f"Distances are in metres; for one so short, lower the reference distance to {distance_m:g}"
            yield (
                f"At {distance_m:g} m, the link {link} comes out {excess_db:.1f} dB better than free space, which "
                f"no real link is. {remedy}."
            )


def carrier_warnings(propagation: Propagation) -> Iterator[str]:
    if propagation.carrier_ghz < _RAIN_GHZ:
        return
    yield f"Rain and oxygen loss are not modelled, and at {propagation.carrier_ghz:g} GHz they can matter."
    paper, kept = Propagation(), []
    if propagation.antenna_gain_dbi == paper.antenna_gain_dbi:
        kept.append("antennas of {:g}, {:g} and {:g} dBi".format(*paper.antenna_gain_dbi))
    if propagation.model == "paper" and propagation.path_loss_exponent == paper.path_loss_exponent:
        kept.append(f"path loss exponent of {paper.path_loss_exponent:g}")
    if kept:
        yield (
            f"This keeps the paper's {' and its '.join(kept)}, chosen for {paper.carrier_ghz:g} GHz. A link at "
            f"{propagation.carrier_ghz:g} GHz usually has directional antennas and a line of sight."
        )
