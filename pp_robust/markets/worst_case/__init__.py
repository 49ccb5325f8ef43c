"""Commitment for the least cost in the worst case, with uncertainty LMPs.

Zhao, Liu, Guo, Bai and Wang, "Locational Marginal Pricing Mechanism for Uncertainty Management
Based on Improved Multi-ellipsoidal Uncertainty Set". docs/math/worst_case.md has the mathematics.
"""
