"""Lets ``pyvisa.ResourceManager("bench.toml@semibench")`` find the simulated bench."""

from semibench.sim_instruments.backend import SimulatedVisaLibrary

WRAPPER_CLASS = SimulatedVisaLibrary
