"""Planning many cells around one macro: which of them should pair up."""
