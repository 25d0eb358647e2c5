"""Text for users that carries, as data, the inputs that it names.

    "To serve both cells, set " + mention("/shares") + "."

That is a string like any other, and reads as the API's callers know the input. The command line names a flag in its
place, and the page a label. Join messages with +, since an f-string keeps only their text.
"""

from collections.abc import Callable
from typing import NamedTuple, Self


class Span(NamedTuple):
    text: str
    param: str | None = None
    """The input that the text names: a JSON pointer, or a query parameter."""
    value: str | None = None
    """If the text names one of that input's values, which."""


class Message(str):
    spans: tuple[Span, ...]

    def __new__(cls, *spans: Span) -> Self:
        message = super().__new__(cls, "".join(span.text for span in spans))
        message.spans = tuple(span for span in spans if span.text)
        return message

    def __getnewargs__(self) -> tuple[Span, ...]:  # type: ignore[override]
        return self.spans

    def __add__(self, after: str) -> "Message":
        return Message(*self.spans, *spans_of(after))

    def __radd__(self, before: str) -> "Message":
        return Message(*spans_of(before), *self.spans)


def mention(param: str, text: str | None = None, value: str | None = None) -> Message:
    return Message(Span(text or value or param, param, value))


def spans_of(text: str) -> tuple[Span, ...]:
    return text.spans if isinstance(text, Message) else (Span(text),)


def renamed(text: str, name_of: Callable[[str, Span], str]) -> str:
    """With `name_of(param, span)` in place of each span that names an input."""
    return "".join(span.text if span.param is None else name_of(span.param, span) for span in spans_of(text))
