"""Messages on the wire: their text, and beside it the inputs that the text names."""

from collections.abc import Sequence
from typing import Any

from backhaul.messages import Message, Span, spans_of
from backhaul.schemas.base import Output, optional


class MessageSpan(Output):
    """A part of a message. A front end can show its own name for the input in place of the text."""

    text: str
    param: str | None = optional()
    """The input that the text names: a JSON pointer, or a query parameter."""
    value: str | None = optional()
    """If the text names one of that input's values, which."""


def wire_spans(text: str) -> list[MessageSpan] | None:
    """None for a text that names no input."""
    return _spans(text) if isinstance(text, Message) else None


def warning_fields(warnings: Sequence[str]) -> dict[str, Any]:
    """A reply's `warnings` and `warning_spans`."""
    names_inputs = any(isinstance(warning, Message) for warning in warnings)
    return {"warnings": list(warnings), "warning_spans": list(map(_spans, warnings)) if names_inputs else None}


def messages_in(warnings: Sequence[str], warning_spans: Sequence[Sequence[MessageSpan]] | None) -> list[str]:
    """The reverse of `warning_fields`."""
    if warning_spans is None:
        return list(warnings)
    return [Message(*(Span(**dict(span)) for span in spans)) for spans in warning_spans]


def _spans(text: str) -> list[MessageSpan]:
    return [MessageSpan(**span._asdict()) for span in spans_of(text)]
