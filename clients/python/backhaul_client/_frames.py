"""A client's WebSocket frames, as in section 5.2 of RFC 6455.

The websockets library makes the handshake, but its general parser takes a tenth of a slot's round trip.
"""

import os
import struct

try:
    from websockets.speedups import apply_mask
except ImportError:  # It was installed with no compiler.
    from websockets.utils import apply_mask

CONTINUATION, TEXT, CLOSE, PING, PONG = 0x0, 0x1, 0x8, 0x9, 0xA
NORMAL_CLOSURE, GOING_AWAY = 1000, 1001

_FINAL = _MASKED = 0x80
_OPCODE_BITS = 0x0F
_LENGTH_IN_2_BYTES, _LENGTH_IN_8_BYTES = 126, 127


Frame = tuple[int, bool, bytes]
"""Its opcode, whether it is the final one of a message, and its payload."""


def new_mask() -> bytes:
    return os.urandom(4)


def pack(opcode: int, payload: bytes, mask: bytes | None = None) -> bytes:
    length, mask = len(payload), mask or new_mask()
    if length < _LENGTH_IN_2_BYTES:
        header = struct.pack("!BB", _FINAL | opcode, _MASKED | length)
    elif length < 2**16:
        header = struct.pack("!BBH", _FINAL | opcode, _MASKED | _LENGTH_IN_2_BYTES, length)
    else:
        header = struct.pack("!BBQ", _FINAL | opcode, _MASKED | _LENGTH_IN_8_BYTES, length)
    return header + mask + apply_mask(payload, mask)


def close(code: int) -> bytes:
    return pack(CLOSE, code.to_bytes(2))


def unpack(data: bytes) -> tuple[Frame | None, bytes]:
    """The first frame, if it is all there, and what is left."""
    if len(data) < 2:
        return None, data
    start, length = 2, data[1]
    if length >= _LENGTH_IN_2_BYTES:
        start = 4 if length == _LENGTH_IN_2_BYTES else 10
        length = int.from_bytes(data[2:start])
    if len(data) < (end := start + length):
        return None, data
    return (data[0] & _OPCODE_BITS, data[0] >= _FINAL, data[start:end]), data[end:]
