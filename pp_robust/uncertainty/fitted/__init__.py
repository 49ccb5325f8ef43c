"""Uncertainty sets learnt from a history of forecasts and actual values."""

from pp_robust.uncertainty.fitted.attach import set_uncertainty
from pp_robust.uncertainty.fitted.fit import fit_uncertainty
from pp_robust.uncertainty.fitted.fitted_set import FittedSet
from pp_robust.uncertainty.fitted.model import UncertaintyModel

__all__ = ["FittedSet", "UncertaintyModel", "fit_uncertainty", "set_uncertainty"]
