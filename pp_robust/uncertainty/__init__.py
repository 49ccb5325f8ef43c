"""The sets that deviations lie in."""
