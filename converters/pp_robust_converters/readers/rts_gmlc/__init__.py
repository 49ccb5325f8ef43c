"""The RTS-GMLC test system: a day as a net, and a unit's year as series."""

from pp_robust_converters.readers.rts_gmlc.day import from_rts_gmlc
from pp_robust_converters.readers.rts_gmlc.history import read_rts_gmlc_history

__all__ = ["from_rts_gmlc", "read_rts_gmlc_history"]
