"""Every stored calibration, held in memory, so that no decision waits on the database."""

import asyncio
import logging
import threading
from contextlib import suppress

from starlette.concurrency import run_in_threadpool

from backhaul.core import stored_policy
from backhaul.errors import NotFoundError, UnavailableError
from backhaul.operations.deciding import Decider, decider_for_mu
from backhaul.operations.warmup import warm_up_for
from backhaul.schemas.decision import DecisionRequest
from backhaul.schemas.radio import Radio
from backhaul.store.calibrations import Calibrations
from backhaul.store.collection import Document

log = logging.getLogger(__name__)

_REFRESH_S = 0.5
_PROBE_S = 3  # A store that takes longer is reported as unavailable.


class Deciders:
    def __init__(self, calibrations: Calibrations) -> None:
        self._calibrations = calibrations
        self._known: dict[str, Decider] = {}
        self._serials: dict[str, int] = {}
        self._revision: tuple[int, int | None] | None = None
        self._lock = threading.Lock()
        self.deletions = 0
        self.store_answers = True

    async def find(self, request: DecisionRequest) -> Decider:
        if decider := self.in_memory(request):
            return decider
        return await run_in_threadpool(self._fetch, request.calibration_id or "")

    def in_memory(self, request: DecisionRequest) -> Decider | None:
        if request.mu is not None:
            return decider_for_mu(request.mu, request.radio)
        return self._known.get(request.calibration_id or "")

    def remember(self, id: str, policy: Document, radio: Document, deletions_before: int) -> Decider | None:
        """Give `deletions` as it was before the store was asked. None if one came since, which may be this one's."""
        decider = Decider.of(stored_policy.from_document(policy), Radio.model_validate(radio))
        warm_up_for(decider.policy)
        with self._lock:
            if self.deletions != deletions_before:
                return None
            self._known[id] = decider
        return decider

    def forget(self, id: str) -> None:
        with self._lock:
            self.deletions += 1
            self._known.pop(id, None)

    def load_all(self) -> None:
        """From the store, or else from the replica's spare copies."""
        try:
            self._catch_up(self._calibrations.revision())
        except UnavailableError as error:
            self._note_outage(str(error))
            for id in self._calibrations.spares.ids():
                self._load_spare(id)

    async def keep_fresh(self) -> None:
        while True:
            await asyncio.sleep(_REFRESH_S)
            try:
                await asyncio.to_thread(self._calibrations.spares.try_again)
                revision = await asyncio.wait_for(asyncio.to_thread(self._calibrations.revision), _PROBE_S)
                await asyncio.to_thread(self._catch_up, revision)
            except TimeoutError:
                self._note_outage(f"no answer in {_PROBE_S} s")
            except UnavailableError as error:
                self._note_outage(str(error))
            except Exception:
                log.exception("Could not refresh the calibrations")
            else:
                if not self.store_answers:
                    log.info("The store is back")
                self.store_answers = True

    def _note_outage(self, cause: str) -> None:
        if self.store_answers:
            log.warning("Deciding from memory until the store is back", extra={"cause": cause})
        self.store_answers = False

    def _catch_up(self, revision: tuple[int, int | None]) -> None:
        """With what other workers and replicas have added and deleted."""
        if revision == self._revision and revision[0] == len(self._known):
            return
        known = set(self._known)  # Before the listing, or a calibration made meanwhile would seem deleted.
        serials = self._calibrations.serials()
        for id in known - serials.keys():
            self.forget(id)
        for id, serial in serials.items():
            if id not in known or serial != self._serials.get(id):
                with suppress(NotFoundError):
                    self._load(id)
        self._revision, self._serials = revision, serials

    def _fetch(self, id: str) -> Decider:
        """One that is not in memory. In an outage, another worker of this replica may have known it."""
        if not self.store_answers and (decider := self._load_spare(id)):
            return decider
        try:
            return self._load(id)
        except UnavailableError:
            if decider := self._load_spare(id):
                return decider
            raise

    def _load(self, id: str) -> Decider:
        while True:
            deletions = self.deletions
            if decider := self.remember(id, *self._calibrations.policy(id), deletions):
                return decider

    def _load_spare(self, id: str) -> Decider | None:
        try:
            deletions = self.deletions
            spare = self._calibrations.spare_policy(id)
            return None if spare is None else self.remember(id, *spare, deletions)
        except Exception:  # A newer release may have left it.
            log.exception("Could not read a spare calibration", extra={"calibration_id": id})
            return None
