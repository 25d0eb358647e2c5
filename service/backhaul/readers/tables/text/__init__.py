"""Separated text, and the formats that are turned into it."""
