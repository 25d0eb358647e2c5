"""Reads planners' files. `tables` opens any of them as columns, and `traces` and `sites` give those a meaning."""
