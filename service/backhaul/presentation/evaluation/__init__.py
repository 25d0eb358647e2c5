"""An evaluation's points as rows, figures and files."""
