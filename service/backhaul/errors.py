"""Failures that a user can act on. The API answers them as problems, the command line as one line."""

from backhaul.messages import Message, mention


class BackhaulError(Exception):
    """The message is written for the user."""

    def __str__(self) -> str:
        message = self.args[0] if len(self.args) == 1 else None
        return message if isinstance(message, Message) else super().__str__()


class InvalidInputError(BackhaulError):
    """One or more inputs are wrong: (param, reason) pairs, a param being a JSON pointer or an option."""

    def __init__(self, *faults: tuple[str, str]) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        text = ""
        for param, reason in self.faults:
            text += "; " if text else ""
            text += mention(param) + ": " + reason if param else reason
        return text


class MalformedJsonError(BackhaulError):
    """The text is not JSON at all."""


class TooLargeError(BackhaulError):
    """The input is past a stated limit on size."""


class NotFoundError(BackhaulError):
    """Nothing is stored under that id."""


class ConflictError(BackhaulError):
    """The request is valid, but not for what is stored now."""


class BusyError(BackhaulError):
    """A queue or a table is full."""


class UnavailableError(BackhaulError):
    """The store or a helper process did not answer; the same request may succeed later."""


class StartupError(BackhaulError):
    """The service cannot start as it is set up."""
