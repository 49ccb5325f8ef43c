"""A path or a dict to the fields of its case."""

import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import scipy.io

from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.readers.files import read_bytes, read_text
from pp_robust_converters.readers.matpower.m_file import read_m_fields

MOST_FILE_MB = 100

Source = str | os.PathLike[str] | Mapping[str, Any]


def read_fields(source: Source) -> tuple[str, Mapping[str, Any]]:
    """A name for the source in messages, and its fields."""
    if isinstance(source, Mapping) and "baseMVA" in source:
        return "The case", source
    if isinstance(source, Mapping):
        raise InputError("The case has no 'baseMVA'. Give a dict like PYPOWER's case9().")
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Expected the path of a .m or .mat file, or a PYPOWER dict, not "
            f"{type(source).__name__}."
        )
    name = os.fspath(source)
    if Path(name).suffix.lower() == ".mat":
        return name, _mat_fields(read_bytes(source, MOST_FILE_MB), name)
    return name, read_m_fields(read_text(source, MOST_FILE_MB), name)


def _mat_fields(content: bytes, name: str) -> Mapping[str, Any]:
    try:
        variables = scipy.io.loadmat(io.BytesIO(content), simplify_cells=True)
    except Exception as error:  # scipy raises many kinds on a damaged file
        raise InputError(
            f"{name} is damaged, or is not a MAT-file of version 7 or earlier ({error}). "
            "Write it again with save('case.mat', 'mpc', '-v7')."
        ) from error
    cases = {
        key: value
        for key, value in variables.items()
        if isinstance(value, dict) and "baseMVA" in value
    }
    if "mpc" in cases:
        return cases["mpc"]
    if len(cases) > 1:
        raise InputError(f"{name} holds several cases ({listing(cases)}). Save one, named mpc.")
    tables = {key: value for key, value in variables.items() if not key.startswith("__")}
    return next(iter(cases.values()), tables)
