"""What has gone wrong with a scheduler's requests, which may fail long after their slots have passed."""

from backhaul_client._errors import ApiError, BackhaulError
from backhaul_client._retries import may_pass

_LATE = "No answer came before the deadline."
_OF_EVERY_SLOT = (401, 403, 404)  # The key or the calibration is refused, whatever the slot.


class Trouble:
    def __init__(self) -> None:
        self._latest: BackhaulError | None = None

    def note(self, failure: BackhaulError | None) -> None:
        """The outcome of an attempt: None if it brought a decision. Any thread may call this."""
        self._latest = failure

    def raise_untold(self) -> None:
        """Before a slot is sent: an earlier slot's own refusal, which came too late to be raised in its turn."""
        if isinstance(refusal := self._latest, ApiError) and not (
            may_pass(refusal) or refusal.status in _OF_EVERY_SLOT
        ):
            self._latest = None
            refusal.add_note("This refusal is of an earlier slot, which fell back. The present one was not sent.")
            raise refusal

    def reason(self) -> str:
        """Why a slot has no decision. A refusal of every slot is raised instead, until an attempt ends otherwise."""
        if isinstance(failure := self._latest, ApiError) and failure.status in _OF_EVERY_SLOT:
            raise failure.with_traceback(None)
        return str(failure) if failure and may_pass(failure) else _LATE

    def told(self, refusal: BackhaulError) -> None:
        """It is being raised in its own slot's turn."""
        if not (isinstance(refusal, ApiError) and refusal.status in _OF_EVERY_SLOT):
            self._latest = None
