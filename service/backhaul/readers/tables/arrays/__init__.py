"""Binary formats, whose columns are arrays."""
