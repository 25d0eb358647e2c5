"""Failures that a user can act on. The API answers them as problems, the command line as one line."""


class BackhaulError(Exception):
    """The message is written for the user."""


class InvalidInputError(BackhaulError):
    """One or more inputs are wrong: (param, reason) pairs, a param being a JSON pointer or an option."""

    def __init__(self, *faults: tuple[str, str]) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "; ".join(f"{param}: {reason}" if param else reason for param, reason in self.faults)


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
