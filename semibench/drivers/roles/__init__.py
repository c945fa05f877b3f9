"""What a sequence may ask of an instrument, whatever its model."""
