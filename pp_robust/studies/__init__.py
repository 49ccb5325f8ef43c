"""Runs of many clearings: simulations and sweeps."""
