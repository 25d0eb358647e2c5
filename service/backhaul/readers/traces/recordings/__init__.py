"""Traces with subcarriers or antennas. An array or a table becomes a `Capture`, which `condensing.py` sums up."""
