# Do not edit: generate_copies.py writes this from clients/python/backhaul_client/_common/__init__.py.
"""What the client and the library have in common. It imports only the standard library."""
