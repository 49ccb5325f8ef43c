"""A clearing as tables on the net, and back into the element tables."""
