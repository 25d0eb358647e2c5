"""The scheduled plans that this replica has been asked for slots of, held in memory as the calibrations are."""

import asyncio
from contextlib import suppress
from typing import Any

import orjson
from starlette.concurrency import run_in_threadpool

from backhaul.api.offload.service_store import ServiceStore
from backhaul.errors import ConflictError, NotFoundError, UnavailableError
from backhaul.messages import mention
from backhaul.operations.scheduling import Macro
from backhaul.store.collection import is_id

_REFRESH_S = 0.5
_MOST_IN_MEMORY = 32  # Each may take some MiB. One that was let go costs its next slot a read.


class Macros:
    def __init__(self, store: ServiceStore) -> None:
        self._plans, self._spares = store.plans, store.spare_schedulers
        self._known: dict[str, Macro] = {}

    async def find(self, id: str) -> Macro:
        """Raises NotFoundError or ConflictError, unless it is a scheduled plan that has succeeded."""
        if (macro := self._known.pop(id, None)) is None:
            macro = await run_in_threadpool(self._load, id)
        self._known[id] = macro  # As the latest.
        if len(self._known) > _MOST_IN_MEMORY:
            del self._known[next(iter(self._known))]
        return macro

    async def keep_fresh(self) -> None:
        """Lets go of those that were deleted, by any worker or replica."""
        while True:
            await asyncio.sleep(_REFRESH_S)
            with suppress(UnavailableError):
                for id in await asyncio.to_thread(self._deleted, set(self._known)):
                    self._known.pop(id, None)

    def forget(self, id: str) -> None:
        self._known.pop(id, None)

    def _deleted(self, known: set[str]) -> set[str]:
        self._spares.try_again()
        ids = known | self._spares.ids()
        deleted = ids - self._plans.among(ids) if ids else ids
        for id in deleted:
            self._spares.drop(id)
        return deleted

    def _load(self, id: str) -> Macro:
        try:
            document = self._stored(id)
        except UnavailableError:
            if (document := is_id(id) and self._spares.get(id)) in (None, False):
                raise
        else:
            self._spares.keep(id, document)
        return Macro(document)

    def _stored(self, id: str) -> Any:
        self._plans.check_succeeded(id)
        if (result := self._plans.result(id)) is None:
            raise NotFoundError("The plan has just been deleted.")
        plan = orjson.loads(result)
        if "scheduler" not in plan:
            raise ConflictError(
                f"This plan shares by {plan.get('sharing', 'time')}, so it has no grants: calibrate its pairs, or plan "
                "again with " + mention("/sharing", '"sharing": "scheduled"', value="scheduled") + "."
            )
        return plan["scheduler"]
