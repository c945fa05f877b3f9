"""Checks that a driver does what its role promises, on a resistor or an open fixture.

``semibench doctor --exercise`` runs them on a bench, and `semibench.testing` on a simulator.
"""
