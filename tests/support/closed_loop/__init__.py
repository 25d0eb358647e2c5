"""Drives the public scheduler against a radio and a ledger of bits that share no code with the product."""
