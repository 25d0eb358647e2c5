"""Recognising a plain slot on a stream: one whole, uncompressed text frame, as in section 5.2 of RFC 6455."""

from collections.abc import Iterator

from backhaul.api.bodies import SLOT_BYTES

_WHOLE_TEXT, _MASKED = 0x81, 0x80
_LENGTH_IN_2_BYTES, _LENGTH_IN_8_BYTES = 126, 127
_LENGTH_BYTES = {_LENGTH_IN_2_BYTES: 2, _LENGTH_IN_8_BYTES: 8}
_MASK_BYTES = 4


class SlotFrames:
    """Of one connection. It keeps track of where frames begin, and leaves all checks to the general parser."""

    def __init__(self) -> None:
        self._part_of_header = b""
        self._bytes_left_of_frame = 0

    def split(self, data: bytes, wants_texts: bool = True) -> Iterator[tuple[bytes, bytes | None]]:
        """What was read, cut where frames end. Beside a piece that is a plain slot stands its text."""
        data, self._part_of_header = self._part_of_header + data, b""
        start = min(self._bytes_left_of_frame, len(data))
        if start:
            self._bytes_left_of_frame -= start
            yield data[:start], None
        while start < len(data):
            second_byte = data[start + 1] if start + 1 < len(data) else 0
            length, is_masked = second_byte & ~_MASKED, second_byte >= _MASKED
            mask_start = start + 2 + _LENGTH_BYTES.get(length, 0)
            if mask_start > len(data):
                self._part_of_header = data[start:]
                return
            if length in _LENGTH_BYTES:
                length = int.from_bytes(data[start + 2 : mask_start])
            text_start = mask_start + _MASK_BYTES * is_masked
            end, text = text_start + length, None
            if end > len(data):
                self._bytes_left_of_frame = end - len(data)
            elif wants_texts and data[start] == _WHOLE_TEXT and is_masked and length <= SLOT_BYTES:
                text = _unmasked(data[text_start:end], data[mask_start:text_start])
            yield data[start:end], text
            start = end


def _unmasked(payload: bytes, mask: bytes) -> bytes:
    length = len(payload)
    return (int.from_bytes(payload) ^ int.from_bytes((mask * (length // _MASK_BYTES + 1))[:length])).to_bytes(length)


def text_frame(text: bytes) -> bytes:
    """Of a decision, which is longer than 125 bytes and shorter than 64 KiB."""
    return b"%c%c%b%b" % (_WHOLE_TEXT, _LENGTH_IN_2_BYTES, len(text).to_bytes(2), text)
