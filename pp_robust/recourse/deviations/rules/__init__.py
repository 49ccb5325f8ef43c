"""Proofs by an LP: a re-dispatch, affine in the deviation, that keeps every limit on the set."""
