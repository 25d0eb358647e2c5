"""What `import backhaul` offers: the routes' own code, behind Python's values."""
