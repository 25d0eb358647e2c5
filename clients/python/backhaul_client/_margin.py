"""The fallback's outer loop (OLLA): one margin on the SINR that a step needs, raised by losses.

The service's has one for each kind of codeword, and settles over thousands of slots. This one has only an outage.
"""

_RISE_DB = 0.25  # A modem that is 1 dB worse than was said costs four losses.
_MOST_DB = 12.0  # As in the service. Losses at such a margin are a dead link's, which none would cure.
# With no losses it falls with the square of the slots since the last: by one rise in 200 slots, which keeps losses
# under 1%, and yet from the top in 700.
_PROBE_DB = 1e-7


class Margin:
    def __init__(self, bler: float) -> None:
        """`bler` is the share of losses that is the price of the best rate, as it is under poor reports."""
        self.db = self._policys_db = 0.0
        self._fall_db = _RISE_DB * bler / max(1 - bler, bler)  # It balances the rises, but is never more than one.
        self._clean_slots = 0

    def follow(self, policys_db: float) -> None:
        """What the policy has learnt counts too. But a margin below 0 is a bet that only prompt feedback keeps safe."""
        if policys_db != self._policys_db:
            self.db, self._policys_db = max(self.db, policys_db), policys_db

    def note_loss(self, sent_at_db: float) -> None:
        """It rises from the margin that the codeword had, so that the losses still in flight do not pile up."""
        self.db, self._clean_slots = max(self.db, min(sent_at_db + _RISE_DB, _MOST_DB)), 0

    def note_success(self) -> None:
        self._clean_slots += 1
        self.db = max(0.0, self.db - self._fall_db - _PROBE_DB * self._clean_slots**2)
