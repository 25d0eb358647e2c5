"""Any file as named columns of text and numbers. Start at `formats.open_table`."""
