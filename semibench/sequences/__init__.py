"""Measurements, plans, and the runner."""
