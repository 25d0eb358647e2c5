"""Compiled loops. They take numbers, arrays and named tuples of them, and release the GIL."""
