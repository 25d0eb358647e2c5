"""The life of `backhaul serve`: its start, its workers and its shutdown."""
