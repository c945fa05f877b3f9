"""Run a semiconductor device bench from probe to parameter."""
