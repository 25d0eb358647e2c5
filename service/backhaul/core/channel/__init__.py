"""The radio channel: path loss, fading, and the reports that a controller gets of it."""
