"""Turns a site list's bytes into text. A name can be right only in the right encoding, so a guess is told."""

import codecs
import re

from backhaul.messages import mention
from backhaul.readers.refusals import fault, quote
from backhaul.readers.sites.records import Choices, Reading
from backhaul.readers.tables.text.lines import detect_encoding

_DECLARED = re.compile(rb"""\s*<\?xml[^<>]{0,100}?encoding\s*=\s*["']([\w.:-]{1,40})["']""")
# Python's other codecs are not for text in files.
_FOR_FILES = re.compile(r"utf-(8|16|32).*|cp\d+|iso.*|koi8.*|gb.*|big5.*|shift_jis.*|euc_.*|mac-.*|ascii|tis-620")
# What Windows saves under each of these names holds more characters.
_SUPERSETS = {"gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949", "big5": "cp950"}
_FOREIGN_WORD = re.compile(r"[^\s,;|<>\"]{0,20}[^\x00-\x7f][^\s,;|<>\"]{0,20}")
_EXAMPLES = "utf-8, cp1250, cp1251, gbk, cp932 or cp949"


def decoded(data: bytes, choices: Choices, reading: Reading) -> str:
    if choices.encoding:
        if not (encoding := _codec(choices.encoding)):
            raise fault("encoding", f"{quote(choices.encoding)} is not known; give one such as {_EXAMPLES}")
        try:
            return data.decode(encoding).removeprefix("\ufeff")
        except UnicodeError as error:
            raise fault("encoding", f"line {_line(data, error)} is not in {encoding}") from None

    declared = _DECLARED.match(data)
    encoding = (declared and _codec(declared[1].decode())) or detect_encoding(data, list(choices.columns.values()))
    if declared and encoding.startswith(("utf-16", "utf-32")):  # It could not have been read so.
        encoding = "utf-8"
    is_sure = bool(declared) or encoding.startswith("utf")
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        if encoding == "utf-8" and data[: getattr(error, "start", 0)].isascii():
            encoding = "cp1252"
        text, is_sure = data.decode(encoding, "replace"), False
    if not is_sure and (example := _FOREIGN_WORD.search(text, max(0, text.find("\ufffd") - 20))):
        reading.doubts.append(
            f"the encoding is a guess: as {encoding}, line {text.count(chr(10), 0, example.start()) + 1} has "
            f"{quote(example.group())}. If that is garbled, set " + mention("encoding") + f" to one such as {_EXAMPLES}"
        )
    return text


def _codec(name: str) -> str | None:
    try:
        known = codecs.lookup(name).name
    except (LookupError, ValueError):
        return None
    return _SUPERSETS.get(known, known) if _FOR_FILES.fullmatch(known) else None


def _line(data: bytes, error: UnicodeError) -> int:
    return data.count(b"\n", 0, getattr(error, "start", 0)) + 1
