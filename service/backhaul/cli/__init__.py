"""The `backhaul` command. Its heavy modules are imported by the command that needs them, so --help is quick."""

import os
import sys

from backhaul.cli.arguments import parse_arguments
from backhaul.errors import BackhaulError


def main() -> None:
    arguments = parse_arguments(sys.argv[1:])
    # The matrices here are tiny; idle BLAS threads would only spin on the cores that decisions need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        if arguments.command == "serve":
            from backhaul.api.server.start import serve

            serve(arguments.host, arguments.port, arguments.uds, arguments.workers)
        elif arguments.command == "plan":
            from backhaul.cli.plan_command import plan

            plan(arguments)
        else:
            from backhaul.cli.commands import COMMANDS

            COMMANDS[arguments.command](arguments)
    except BackhaulError as error:
        sys.exit(f"backhaul: {' '.join(str(error).split())}".replace(".; ", ". "))
    except OSError as error:
        sys.exit(f"backhaul: {error.filename}: {error.strerror}" if error.filename else f"backhaul: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
