"""The general table reader, on which the readers of the formats are built."""
