"""Files and pandapower nets to the market model. Internal: users import `pp_robust`."""
