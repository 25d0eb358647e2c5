"""The wire contract, and its conversion to and from the core's units."""
