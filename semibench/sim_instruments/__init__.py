"""Simulated instruments that answer from device physics, behind a PyVISA backend."""
