"""Model equations and constants, in SI, with no input or output."""
