"""A whole macro on the air, written from the manual alone. It has no code in common with the service."""
