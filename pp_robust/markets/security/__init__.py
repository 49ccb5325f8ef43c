"""Corrective security-constrained clearing, with prices for demand-side reserve.

Sarkar and Khaparde, "Improving Demand Response and Bid-Consistency of Price Outcome in the
Security-Constrained Dispatch Scheduling". docs/math/security.md has the mathematics.
"""
