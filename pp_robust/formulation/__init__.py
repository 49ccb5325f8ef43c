"""Pyomo blocks that the markets share, and the solvers behind them."""
