"""Whether a given schedule can be re-dispatched, and the cut that says why not."""
