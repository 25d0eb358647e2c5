"""The limit on open files, and the connections that fit within it."""

import logging
import sys
from contextlib import suppress

from backhaul.settings import Settings

if sys.platform != "win32":
    import resource

log = logging.getLogger("backhaul")

_OWN_FILES = 128  # The store, helpers, libraries and logs.
_FILES_PER_CONNECTION = 2  # Its socket, and a file for a long body.
_FEWEST_CONNECTIONS = 16


def fitted_to_open_files(settings: Settings) -> Settings:
    """Raises the soft limit for this process and its children. If the hard one is too low, the cap gives way."""
    if sys.platform == "win32":
        return settings
    wanted = _OWN_FILES + _FILES_PER_CONNECTION * settings.max_connections
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < wanted:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted if hard < 0 else min(wanted, hard), hard))
        soft = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    if not 0 <= soft < wanted:
        return settings
    cap = max(_FEWEST_CONNECTIONS, (soft - _OWN_FILES) // _FILES_PER_CONNECTION)
    fields = {"open_files": soft, "wanted": wanted, "max_connections": cap}
    log.warning("The limit on open files allows fewer connections than BACKHAUL_MAX_CONNECTIONS", extra=fields)
    return settings.model_copy(update={"max_connections": cap})
