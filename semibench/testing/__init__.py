"""For pytest: fixtures for a simulated bench, and a conformance suite for each role."""
