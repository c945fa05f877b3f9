"""The functions behind the package's public names, where drivers and simulator are put together."""
