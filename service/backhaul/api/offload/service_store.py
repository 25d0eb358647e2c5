"""The store as the routes see it. Passed to a helper, it arrives as that process's own connection."""

from collections.abc import Callable
from functools import cache

from backhaul.jobs.kinds import EVALUATION, PLAN
from backhaul.settings import Settings
from backhaul.store import Store
from backhaul.store.jobs import Jobs


class ServiceStore(Store):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.evaluations = Jobs(
            self.database, EVALUATION.name, settings.max_evaluations, settings.max_queued_evaluations
        )
        self.plans = Jobs(self.database, PLAN.name, settings.max_plans, settings.max_queued_plans)
        self._settings = settings

    def __reduce__(self) -> tuple[Callable[[Settings], "ServiceStore"], tuple[Settings]]:
        return _opened_once, (self._settings,)


@cache
def _opened_once(settings: Settings) -> ServiceStore:
    return ServiceStore(settings)
