"""A day of the RTS-GMLC test system as a net."""

from pp_robust_converters.rts_gmlc.day import from_rts_gmlc

__all__ = ["from_rts_gmlc"]
