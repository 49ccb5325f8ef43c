"""The audit of stored results. It is written from the docs and shares no code with the model."""

from pp_robust.verification.audit import verify
from pp_robust.verification.report import Report

__all__ = ["Report", "verify"]
