"""Measurements, each beside its baseline in the same run. Run one as `python -m benchmarks.NAME`."""
