"""The choice on a band of subbands. Start at `search.choose_in_band`."""
