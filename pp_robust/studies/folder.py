"""A saved study: `study.json`, and one JSON file for each finished run. See docs/sweep.md."""

import hashlib
import json
import os
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.readers.files import as_path, read_text, written

FORMAT_VERSION = 1
Tables = dict[str, pd.DataFrame]

_MANIFEST = "study.json"
_DTYPES = ("bool", "int64", "float64", "object")


class Folder:
    """Opens a study, or starts one. A folder with runs of other inputs is refused."""

    def __init__(
        self, path: str | os.PathLike[str], kind: str, inputs: Mapping[str, str], runs: int
    ) -> None:
        self.path, self._runs, self._inputs = as_path(path), runs, dict(inputs)
        manifest = self.path / _MANIFEST
        if manifest.exists():
            stored = read_manifest(self.path)
            changed = [
                name
                for name in sorted({*inputs, *stored["inputs"]})
                if inputs.get(name) != stored["inputs"].get(name)
            ]
            if not changed and stored["kind"] == kind:
                return
            if any(self.path.glob("run_*.json")):
                raise InputError(
                    f"{self.path} holds a {stored['kind']} of other inputs; what differs is "
                    f"{listing(changed)}. Give another folder, or delete that one to start again."
                )
        elif self.path.is_file() or any(self.path.glob("[!.]*")):
            raise InputError(f"{self.path} is not empty, and holds no study. Give a new folder.")
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.path} cannot be created: {error.strerror}.") from error
        _write(manifest, {"kind": kind, "runs": runs, "inputs": inputs})

    def finished(self) -> dict[int, Tables]:
        return read_runs(self.path, self._runs)

    def leading(self) -> list[Tables]:
        """For runs that build on each other. Those after a gap no longer count, and go."""
        done = leading(self.finished())
        for number in range(len(done), self._runs):
            _file(self.path, number).unlink(missing_ok=True)
        return done

    def save(self, number: int, tables: Tables) -> Tables:
        """Returns the tables as a later call will read them."""
        if read_manifest(self.path)["inputs"] != self._inputs:
            raise InputError(f"Another study has taken {self.path}. Give each its own folder.")
        stored = {name: _encoded(table) for name, table in tables.items()}
        _write(
            _file(self.path, number), {"run": number, "sha256": _digest(stored), "tables": stored}
        )
        return {name: _decoded(own) for name, own in stored.items()}


def is_study(path: Path) -> bool:
    return (path / _MANIFEST).is_file()


def read_manifest(path: Path) -> dict[str, Any]:
    if not is_study(path):
        raise InputError(f"{path} has no {_MANIFEST}. Give the folder of a sweep or a simulation.")
    stored = _read(path / _MANIFEST)
    shape = {"kind": str, "runs": int, "inputs": dict}
    if not all(isinstance(stored.get(name), kind) for name, kind in shape.items()):
        raise InputError(f"{path / _MANIFEST} is damaged. Run the study again in a new folder.")
    return stored


def read_runs(path: Path, runs: int) -> dict[int, Tables]:
    found = {}
    for number in range(runs):
        if (file := _file(path, number)).exists():
            stored = _read(file)
            try:
                found[stored["run"]] = {n: _decoded(own) for n, own in stored["tables"].items()}
                digest = _digest(stored["tables"])
                if stored["run"] != number or stored.get("sha256", digest) != digest:
                    raise ValueError
            except (AttributeError, KeyError, TypeError, ValueError):
                raise _damaged(file) from None
    return found


def leading(runs: Mapping[int, Tables]) -> list[Tables]:
    """The runs before the first that is missing."""
    count = min(set(range(len(runs) + 1)) - set(runs))
    return [runs[number] for number in range(count)]


def _file(path: Path, number: int) -> Path:
    return path / f"run_{number:05}.json"


def _digest(tables: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(tables, sort_keys=True).encode()).hexdigest()


def _write(file: Path, content: Mapping[str, Any]) -> None:
    stamp = {"format_version": FORMAT_VERSION, "pp_robust": version("pp_robust")}
    with written(file) as draft:
        draft.write_text(json.dumps(stamp | dict(content), allow_nan=False), encoding="utf-8")


def _read(file: Path) -> dict[str, Any]:
    try:
        stored = json.loads(read_text(file))
        found = stored["format_version"]
    except (KeyError, RecursionError, TypeError, ValueError):
        raise _damaged(file) from None
    if found != FORMAT_VERSION:
        raise InputError(
            f"{file} has format version {found!r}, and this release reads version "
            f"{FORMAT_VERSION}. Upgrade pp_robust."
        )
    return dict(stored)


def _damaged(file: Path) -> InputError:
    advice = "Delete it, and run the study again to replace it."
    if file.name == _MANIFEST:
        advice = "Run the study again in a new folder."
    return InputError(f"{file} is damaged. {advice}")


def _encoded(table: pd.DataFrame) -> list[dict[str, Any]]:
    """JSON has no NaN and no infinity, so they become null and text."""
    columns = []
    for name, column in table.items():
        dtype = {"b": "bool", "i": "int64", "u": "int64", "f": "float64"}.get(column.dtype.kind)
        values = column.astype(object).where(column.notna(), None).tolist()
        if dtype == "float64":
            values = [str(x) if x in (float("inf"), -float("inf")) else x for x in values]
        elif dtype is None:
            values = [x.item() if hasattr(x, "item") else x for x in values]
        columns.append({"name": name, "dtype": dtype or "object", "values": values})
    return columns


def _decoded(columns: list[dict[str, Any]]) -> pd.DataFrame:
    if len({len(own["values"]) for own in columns}) > 1:
        raise ValueError
    return pd.DataFrame(
        {
            own["name"]: pd.Series(own["values"], dtype=_DTYPES[_DTYPES.index(own["dtype"])])
            for own in columns
        }
    )
