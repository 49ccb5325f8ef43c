"""Sweeps: one net over a grid of options and changes."""
