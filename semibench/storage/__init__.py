"""The measurement type, run files, and readers of other formats."""
