"""A table as three links' linear powers. Start at `reader.read_trace`."""
