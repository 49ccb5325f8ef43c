"""Why a price is what it is, read from the stored results and the network."""

from pp_robust.analysis.explanation.explain import Explanation, explain_price

__all__ = ["Explanation", "explain_price"]
