"""Puts what a file holds into messages of bounded length."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from os.path import commonprefix

from backhaul.errors import BackhaulError, InvalidInputError
from backhaul.readers.limits import out_of_memory

QUOTE_CHARS = 40
LISTING_CHARS = 600
_SHARED_CHARS = 8


def fault(param: str, reason: str) -> InvalidInputError:
    return InvalidInputError((param, reason))


def quote(text: str) -> str:
    """The user's text, clipped, with anything unprintable replaced."""
    shown = "".join(char if char.isprintable() else " " if char.isspace() else "?" for char in text[:QUOTE_CHARS])
    return f"'{shown}...'" if len(text) > QUOTE_CHARS else f"'{shown}'"


def quote_apart(texts: Sequence[str]) -> list[str]:
    """Those that would be clipped alike are shown from where they begin to differ."""
    alike: dict[str, list[str]] = {}
    for text in dict.fromkeys(texts):
        alike.setdefault(text[:QUOTE_CHARS], []).append(text)
    shown = {}
    for group in alike.values():
        shared = len(commonprefix(group))  # noqa: RUF071 (these are no paths)
        if len(group) == 1:
            shown[group[0]] = quote(group[0])
            continue
        tails = quote_apart([text[shared - _SHARED_CHARS :] for text in group])
        shown |= {text: "'..." + tail[1:].removeprefix("...") for text, tail in zip(group, tails, strict=True)}
    return [shown[text] for text in texts]


def listing(items: Iterable[str], chars: int = LISTING_CHARS) -> str:
    shown = ""
    rest = iter(items)
    for item in rest:
        if len(shown) + len(item) > chars:
            return f"{shown} and {1 + sum(1 for _ in rest):,} more"
        shown += f", {item}" if shown else item
    return shown or "none"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def damaged(kind: str) -> InvalidInputError:
    return fault("file", f"the {kind} file is damaged or cut short; save or copy it again")


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turns a library's failure into a refusal. On damaged bytes they raise nearly any type, and warn."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except BackhaulError:
        raise
    except MemoryError as error:
        raise out_of_memory(kind) from error
    except Exception as error:
        raise damaged(kind) from error


@contextmanager
def needing_extra(files: str, extra: str = "formats", otherwise: str = "save the links as CSV") -> Iterator[None]:
    """Explains the absence of a library that is too large to be installed unasked."""
    try:
        yield
    except ImportError as error:
        reason = f"{files} need {error.name}; run pip install '.[{extra}]' in Backhaul's folder, or {otherwise}"
        raise fault("file", reason) from error
