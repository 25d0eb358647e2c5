"""The path under which a proxy offers the service. The pages need no telling, since all their links are relative."""

import re
from collections.abc import Mapping

_PLAIN_PATH = re.compile(rb"(/[\w~-][\w.~-]*){1,16}/?")  # Never //host, which would lead elsewhere.


def public_path(headers: Mapping[bytes, bytes], path: bytes) -> bytes:
    prefix = headers.get(b"x-forwarded-prefix", b"")
    return prefix.rstrip(b"/") + path if _PLAIN_PATH.fullmatch(prefix) else path
