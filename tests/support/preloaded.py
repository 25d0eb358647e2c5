"""Importing this does the slow half of starting `backhaul`: it loads the libraries and the kernels."""

import gc

import backhaul.api.server.start
import backhaul.api.server.workers
import backhaul.api.service
import backhaul.cli.commands
from backhaul.operations.warmup import warm_up

warm_up()
gc.freeze()

# A service warms up a helper process as it starts, at the cost of a second that most tests have no use for.
# With a function that does nothing in its place, the helper still starts, and loads the rest at its first call.
backhaul.api.service.warm_up_to_decide = int
