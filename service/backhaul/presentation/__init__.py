"""Results as people take them away: rows, figures and files."""
