"""Pure functions from arrays to results, one package per family of methods."""
