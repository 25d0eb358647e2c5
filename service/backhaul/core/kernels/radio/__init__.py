"""What can the radio send, and what of that arrives?"""
