"""Affinely adjustable real-time dispatch with deliverable ramping products.

Ye and Li, "Deliverable Robust Ramping Products in Real-Time Markets". docs/real_time.md has the
mathematics.
"""
