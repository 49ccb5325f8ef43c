"""Recourse for deviations of net demand from its forecast."""
