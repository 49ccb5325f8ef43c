"""Linear constraints beside the market's own: a hook's, and the limits stored on the net."""
