"""MATPOWER and PYPOWER cases as pandapower nets."""

from pp_robust_converters.readers.matpower.convert import from_matpower

__all__ = ["from_matpower"]
