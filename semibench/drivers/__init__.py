"""Roles, the drivers that fill them, and the bench that wires them to a device."""
