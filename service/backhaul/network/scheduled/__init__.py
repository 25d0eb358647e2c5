"""Plans for the scheduler of a whole macro. Start at `sharing.py`."""
