"""pandapower's AC power flow on a cleared market."""
