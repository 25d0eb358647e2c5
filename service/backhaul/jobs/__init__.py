"""Runs stored jobs, as short steps on an executor."""
