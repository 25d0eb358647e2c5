"""`backhaul serve`: checks the set-up, then runs the workers and the job runner until told to stop."""

import importlib.util
import logging
import os
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from backhaul import __version__
from backhaul.api.server.listening import tcp_socket, tls_options, unix_socket
from backhaul.api.server.open_files import fitted_to_open_files
from backhaul.api.server.shutdown import Stop
from backhaul.errors import StartupError
from backhaul.jobs.runner_process import running_jobs
from backhaul.runtime.logs import configure_logging
from backhaul.settings import Settings, misspelt_settings
from backhaul.store import Store
from backhaul.store.upgrade import upgrade_now_or_later

log = logging.getLogger("backhaul")


def serve(host: str, port: int, uds: Path | None, workers: int) -> None:
    stop = Stop()
    stop.exit_on_signals()
    settings = Settings.from_environment(os.environ)
    if settings.dask_scheduler and not importlib.util.find_spec("distributed"):
        raise StartupError("BACKHAUL_DASK_SCHEDULER: Dask needs Backhaul's dask extra")
    tls = tls_options(settings)

    with ExitStack() as stack:
        listener = stack.enter_context(unix_socket(uds) if uds else tcp_socket(host, port, settings))
        configure_logging(settings.log_level)
        settings = fitted_to_open_files(settings)
        store = Store(settings)
        upgrade_now_or_later(store.database)
        store.calibrations.spares.create_folder()
        for name, meant in misspelt_settings(os.environ).items():
            log.warning("%s is not a setting. Did you mean %s?", name, meant)
        log.info("Starting", extra={"version": __version__})

        # Only now the heavy imports, so that a mistake above is reported at once.
        from backhaul.api.server.first_start import compiling_side_by_side

        stack.enter_context(compiling_side_by_side())
        from backhaul.api.server.workers import run_one, run_several
        from backhaul.operations.warmup import warm_up_to_decide

        warm_up_to_decide()  # Every other process then finds those kernels in the cache.
        stack.enter_context(running_jobs(settings, stop.asked))
        url = f"{'https' if tls else 'http'}://{f'[{host}]' if ':' in host else host}"
        address = f"unix:{uds}" if uds else f"{url}:{listener.getsockname()[1]}"
        announce = partial(log.info, "Serving", extra={"address": address})
        if workers == 1:
            run_one(settings, tls, listener, stop, announce)
        else:
            run_several(settings, tls, listener, workers, stop, announce)
