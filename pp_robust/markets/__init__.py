"""The markets: each has its model, its solution loop and its prices."""
