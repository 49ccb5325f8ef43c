"""The papers' systems as pandapower nets."""

from pp_robust.cases._four_bus import four_bus
from pp_robust.cases._pjm_five_bus import pjm_five_bus
from pp_robust.cases._six_bus import six_bus
from pp_robust.cases._three_bus import three_bus

__all__ = ["four_bus", "pjm_five_bus", "six_bus", "three_bus"]
