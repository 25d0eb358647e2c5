"""Every stored calibration, held in memory, so that no decision waits on the database."""

import asyncio
import logging

from starlette.concurrency import run_in_threadpool

from backhaul.core.policy import Policy
from backhaul.deciding import Decider, decider_for_mu
from backhaul.errors import NotFoundError, UnavailableError
from backhaul.schemas.decision import DecisionRequest
from backhaul.schemas.radio import Radio
from backhaul.store.collection import Calibrations, Document

log = logging.getLogger(__name__)

_REFRESH_S = 0.5


class Deciders:
    def __init__(self, calibrations: Calibrations) -> None:
        self._calibrations = calibrations
        self._known: dict[str, Decider] = {}
        self._revision: tuple[int, int | None] | None = None
        self.store_answers = True

    async def find(self, request: DecisionRequest) -> Decider:
        if decider := self.in_memory(request):
            return decider
        return await run_in_threadpool(self._load, request.calibration_id or "")

    def in_memory(self, request: DecisionRequest) -> Decider | None:
        if request.mu is not None:
            return decider_for_mu(request.mu, request.radio)
        return self._known.get(request.calibration_id or "")

    def remember(self, id: str, policy: Document, radio: Document) -> Decider:
        decider = Decider.of(Policy.from_document(policy), Radio.model_validate(radio))
        self._known[id] = decider
        return decider

    def forget(self, id: str) -> None:
        self._known.pop(id, None)

    def refresh(self) -> None:
        """Catch up with what other workers and replicas have added and deleted."""
        revision = self._calibrations.revision()
        if revision == self._revision and revision[0] == len(self._known):
            return
        known = set(self._known)  # Before the listing, or a calibration made meanwhile would seem deleted.
        stored = self._calibrations.ids()
        for id in known - stored:
            self.forget(id)
        for id in stored - known:
            try:
                self._load(id)
            except NotFoundError:
                continue
        self._revision = revision

    async def keep_fresh(self) -> None:
        while True:
            await asyncio.sleep(_REFRESH_S)
            try:
                await asyncio.to_thread(self.refresh)
            except UnavailableError as error:
                if self.store_answers:
                    log.warning("Deciding from memory until the store is back", extra={"cause": str(error)})
                self.store_answers = False
            except Exception:
                log.exception("Could not refresh the calibrations")
            else:
                if not self.store_answers:
                    log.info("The store is back")
                self.store_answers = True

    def _load(self, id: str) -> Decider:
        return self.remember(id, *self._calibrations.policy(id))
