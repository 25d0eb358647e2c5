"""A plan as rows, a map and files."""
