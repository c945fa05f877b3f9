"""The modelled devices."""
