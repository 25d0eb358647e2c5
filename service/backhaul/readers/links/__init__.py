"""Lists of links, in the formats of site lists. Start at `link_reader.py`."""
