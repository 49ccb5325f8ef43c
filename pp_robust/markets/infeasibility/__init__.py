"""Why a market has no solution, in the terms of the net."""
