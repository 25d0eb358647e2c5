"""Cooperative wireless backhaul for two small cells, without a server.

    calibration = backhaul.calibrate(buffer={"limit_bits": 400_000})
    decision = calibration.scheduler().decide(snr_db=[44, 14, 2])

The names in `__all__` are the library. Every submodule is internal, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from backhaul.errors import BackhaulError, InvalidInputError

if TYPE_CHECKING:
    from backhaul.library.calibrations import Calibration, calibrate
    from backhaul.library.common.grants import Grants
    from backhaul.library.common.parts import Grant
    from backhaul.library.evaluations import Evaluation, evaluate
    from backhaul.library.hardware import HardwareComparison, compare_hardware
    from backhaul.library.macro_scheduler import MacroScheduler
    from backhaul.library.plans import Plan, plan, read_links, read_sites
    from backhaul.library.scheduler import Decision, Scheduler
    from backhaul.library.traces import Trace, read_trace
    from backhaul.schemas.evaluation import Point
    from backhaul.schemas.links import LinkList
    from backhaul.schemas.sites import SiteList

__version__ = "0.9.0"

__all__ = [
    "BackhaulError",
    "Calibration",
    "Decision",
    "Evaluation",
    "Grant",
    "Grants",
    "HardwareComparison",
    "InvalidInputError",
    "LinkList",
    "MacroScheduler",
    "Plan",
    "Point",
    "Scheduler",
    "SiteList",
    "Trace",
    "calibrate",
    "compare_hardware",
    "evaluate",
    "plan",
    "read_links",
    "read_sites",
    "read_trace",
]

# Imported when first used: NumPy and numba take a second to load, and `backhaul --help` needs neither.
_MODULES = {
    "Calibration": "library.calibrations",
    "calibrate": "library.calibrations",
    "HardwareComparison": "library.hardware",
    "compare_hardware": "library.hardware",
    "Evaluation": "library.evaluations",
    "evaluate": "library.evaluations",
    "Point": "schemas.evaluation",
    "Grants": "library.common.grants",
    "MacroScheduler": "library.macro_scheduler",
    "Plan": "library.plans",
    "plan": "library.plans",
    "read_sites": "library.plans",
    "read_links": "library.plans",
    "LinkList": "schemas.links",
    "SiteList": "schemas.sites",
    "Decision": "library.scheduler",
    "Grant": "library.common.parts",
    "Scheduler": "library.scheduler",
    "Trace": "library.traces",
    "read_trace": "library.traces",
}

if not TYPE_CHECKING:  # Or a type checker would accept any name.

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'backhaul' has no attribute {name!r}")
        return getattr(import_module(f"backhaul.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
