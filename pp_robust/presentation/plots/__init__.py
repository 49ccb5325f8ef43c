"""Pictures of a cleared net. They need matplotlib; docs/reports.md describes them.

Each draws on the axes `ax`, or on a new pyplot figure, and returns the axes.
"""

from pp_robust.presentation.plots._curves import duration_curve, prices_over_time
from pp_robust.presentation.plots._money import money
from pp_robust.presentation.plots._network import network
from pp_robust.presentation.plots._prices import prices
from pp_robust.presentation.plots._schedule import commitment, dispatch
from pp_robust.presentation.plots._uncertainty import uncertainty, uncertainty_set

__all__ = [
    "commitment",
    "dispatch",
    "duration_curve",
    "money",
    "network",
    "prices",
    "prices_over_time",
    "uncertainty",
    "uncertainty_set",
]
