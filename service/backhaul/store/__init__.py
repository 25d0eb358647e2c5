"""Durable state, in SQLite or PostgreSQL. It deals in JSON documents and bytes, and knows no mathematics."""

from backhaul.settings import Settings
from backhaul.store import tables
from backhaul.store.collection import Calibrations, Traces
from backhaul.store.database import Database
from backhaul.store.evaluations import Evaluations


class Store:
    def __init__(self, settings: Settings) -> None:
        self.database = Database(settings)
        self.calibrations = Calibrations(self.database, tables.calibrations, settings.max_calibrations)
        self.traces = Traces(self.database, tables.traces, settings.max_traces)
        self.evaluations = Evaluations(self.database, settings.max_evaluations, settings.max_queued_evaluations)

    def close(self) -> None:
        self.database.close()
