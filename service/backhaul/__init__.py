"""The Backhaul service. Its interfaces are the HTTP API and the command line; its modules are internal."""

__version__ = "0.1.0"
