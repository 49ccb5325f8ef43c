"""Affinely adjustable real-time dispatch with deliverable ramping products.

Ye and Li, "Deliverable Robust Ramping Products in Real-Time Markets". docs/math/real_time.md has
the mathematics.
"""
