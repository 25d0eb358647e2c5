"""What the client and the library have in common. It imports only the standard library."""
