"""Corrective actions after outages."""
