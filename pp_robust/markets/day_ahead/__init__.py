"""Robust day-ahead commitment with uncertainty marginal prices.

Ye, Ge, Shahidehpour and Li, "Uncertainty Marginal Price, Transmission Reserve, and Day-Ahead Market
Clearing with Robust Unit Commitment". docs/math/day_ahead.md has the mathematics.
"""
