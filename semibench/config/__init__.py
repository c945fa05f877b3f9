"""Bench and plan files: reading, checking, and the types of their values."""
