"""Market profiles from the time series that a net already carries."""

from pp_robust_converters.readers.existing.importer import import_profiles

__all__ = ["import_profiles"]
