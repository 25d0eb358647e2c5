"""Runs evaluations, as short steps on an executor, and presents their results."""
