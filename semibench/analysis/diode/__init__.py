"""Diodes, solar cells and Schottky contacts."""
