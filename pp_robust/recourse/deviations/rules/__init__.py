"""Proofs by an LP: a re-dispatch, linear on each side of each interval, that keeps every limit."""
