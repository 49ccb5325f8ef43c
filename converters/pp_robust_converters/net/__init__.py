"""A pandapower net to the market model. docs/inputs.md describes what is read."""
