"""Runs stored jobs, as short tasks on an executor."""
