"""The two-settlement simulation: each day's market, then real time over what happened."""
