"""Electricity market clearing under uncertainty for pandapower."""
