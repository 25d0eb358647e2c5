"""A policy run slot by slot, with real queues and packets."""
