"""Durable state, in SQLite or PostgreSQL. It deals in JSON documents and bytes, and knows no mathematics."""

from backhaul.settings import Settings
from backhaul.store import tables
from backhaul.store.calibrations import Calibrations
from backhaul.store.collection import Traces
from backhaul.store.database import Database
from backhaul.store.leases import Leases
from backhaul.store.spare_copies import SpareCopies


class Store:
    def __init__(self, settings: Settings) -> None:
        self.database = Database(settings)
        spares = SpareCopies(settings.data_dir, self.database.backend.address)
        self.calibrations = Calibrations(self.database, spares, settings.max_calibrations)
        self.spare_schedulers = SpareCopies(settings.data_dir, self.database.backend.address, "schedulers")
        self.traces = Traces(self.database, tables.traces, "trace", settings.max_traces)
        self.leases = Leases(self.database)

    def close(self) -> None:
        self.database.close()
