"""The wire contract, and the one place where dB and Mbit/s meet the core's units."""
