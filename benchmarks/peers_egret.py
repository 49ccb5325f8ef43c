"""Solves instance files with Egret itself, and prints each one's cost as JSON.

Run it with a Python that has gridx-egret; `benchmarks/peers.py` does so.
"""

import contextlib
import io
import json
import logging
import sys

import pyomo.environ as pyo
from egret.data.model_data import ModelData
from egret.models.unit_commitment import solve_unit_commitment


def cost(path: str) -> float | str:
    """Or why Egret gives none."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            _, model = solve_unit_commitment(
                ModelData.read(path), "cbc", 0.0, solver_tee=False, return_model=True
            )
    except Exception as error:
        return repr(error)[:120]
    return pyo.value(model.TotalCostObjective)


if __name__ == "__main__":
    logging.disable(logging.CRITICAL)
    print(json.dumps({path: cost(path) for path in sys.argv[1:]}))
