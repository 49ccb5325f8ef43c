"""Profiles and unit data from CSV files and workbooks."""

from pp_robust_converters.readers.tables.history import read_history
from pp_robust_converters.readers.tables.profile import read_profile
from pp_robust_converters.readers.tables.unit_data import read_unit_data

__all__ = ["read_history", "read_profile", "read_unit_data"]
