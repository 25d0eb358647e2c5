"""A macro's state and receipts, as the text that travels. Each ends in a checksum that ties it to its plan."""

import binascii
import zlib

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.macro.policy import MacroPolicy
from backhaul.core.macro.records import ENTRY, NONE
from backhaul.errors import InvalidInputError

_CHECK_BYTES = 4


class Tokens:
    """The checksum only catches mistakes. The bounds are what keeps made-up numbers from the kernels."""

    def __init__(self, policy: MacroPolicy) -> None:
        self._policy, self._state_bounds = policy, policy.state_bounds()
        self._key = zlib.crc32(b"".join(table.tobytes() for table in (policy.cells, policy.pools, policy.routes)))
        cells, links, routes = len(policy.cells), len(policy.loops), len(policy.routes)
        self._entry_bounds = np.array([0, 0, NONE, 0, 0, 0]), np.array([cells, links, routes, cells, 2**31, 2**31]) - 1

    def text_of(self, array: Floats | Records) -> str:
        data = array.tobytes()
        return binascii.b2a_base64(data + self._check_of(data), newline=False).decode()

    def state_in(self, text: str | None) -> Floats:
        """A copy, to be moved."""
        if not text:
            return self._policy.fresh_state()
        data, (least, most) = self._data_in(text), self._state_bounds
        if data is not None and len(data) == least.nbytes:
            state = np.frombuffer(data).copy()
            if ((least <= state) & (state <= most)).all():
                return state
        raise InvalidInputError(("/state", "This is no state of this plan. Give the last reply's, or an empty one."))

    def receipt_in(self, text: str, pointer: str) -> Records:
        data, (least, most) = self._data_in(text), self._entry_bounds
        if data is not None and not len(data) % ENTRY.itemsize:
            entries = np.frombuffer(data, "<i4").reshape(-1, len(least)).copy()
            if ((least <= entries) & (entries <= most)).all():
                return entries.ravel().view(ENTRY)
        raise InvalidInputError((pointer, "This is no receipt of this plan. Give that of the slot's reply."))

    def _data_in(self, text: str) -> bytes | None:
        try:
            data = binascii.a2b_base64(text)
        except ValueError:
            return None
        return data[:-_CHECK_BYTES] if self._check_of(data[:-_CHECK_BYTES]) == data[-_CHECK_BYTES:] else None

    def _check_of(self, data: bytes) -> bytes:
        return zlib.crc32(data, self._key).to_bytes(_CHECK_BYTES)
