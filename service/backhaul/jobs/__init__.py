"""Evaluations and plans as short tasks, on an executor or in this process."""
