"""What pp_robust keeps on a net. docs/format.md describes the tables."""
