"""Pictures of a cleared net. They need matplotlib; docs/reports.md describes them.

Each draws on the axes `ax`, or on a new pyplot figure, and returns the axes.
"""

from pp_robust.presentation.plots._money import money
from pp_robust.presentation.plots._network import network
from pp_robust.presentation.plots._prices import prices
from pp_robust.presentation.plots._schedule import commitment, dispatch
from pp_robust.presentation.plots._uncertainty import uncertainty, uncertainty_set

__all__ = ["commitment", "dispatch", "money", "network", "prices", "uncertainty", "uncertainty_set"]
