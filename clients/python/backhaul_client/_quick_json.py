"""A slot's JSON by msgspec, where that is installed. The standard library's takes a third of a round trip.

Each function gives None for what it leaves to the standard library.
"""

import re
from collections.abc import Callable
from typing import Any

from backhaul_client._common.grants import Grants
from backhaul_client._results import Decision

_NULL = re.compile(rb"null[,\]}]")  # Base64 may hold the word too.

try:
    import msgspec

    _DECODER: "msgspec.json.Decoder[Decision] | None" = msgspec.json.Decoder(Decision)
    _GRANTS_DECODER = msgspec.json.Decoder(Grants)
except (ImportError, TypeError):  # The second is from a release that is too old for a Decision.
    _DECODER = None


def encode(fields: dict[str, Any], plain: Callable[[Any], Any]) -> bytes | None:
    if _DECODER is None:
        return None
    text = msgspec.json.encode(fields, enc_hook=plain)
    return None if _NULL.search(text) else text  # It writes NaN as null, which would pass for a link that is down.


def decision(message: bytes) -> Decision | None:
    if _DECODER is None:
        return None
    try:
        return _DECODER.decode(message)
    except msgspec.DecodeError:
        return None


def grants(message: bytes) -> Grants | None:
    if _DECODER is None:
        return None
    try:
        return _GRANTS_DECODER.decode(message)
    except msgspec.DecodeError:
        return None
