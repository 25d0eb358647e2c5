"""Loops over many slots, for calibration and simulation."""
