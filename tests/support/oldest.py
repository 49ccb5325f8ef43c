"""Prints the lower bounds of pyproject.toml as exact requirements, for `make test-oldest`."""

import re
import tomllib
from pathlib import Path

EXTRAS = ("excel", "plot", "dask", "test")


def oldest(project):
    extras = project["optional-dependencies"]
    pins = {}
    for requirement in [*project["dependencies"], *(own for e in EXTRAS for own in extras[e])]:
        found = re.fullmatch(r"([\w.\[\]-]+)>=([\d.]+)(,<[\d.]+)?", requirement)
        if found is None:
            raise ValueError(f"Give '{requirement}' a lower bound in pyproject.toml, with >=.")
        if pins.setdefault(found[1], found[2]) != found[2]:
            raise ValueError(f"{found[1]} has two lower bounds in pyproject.toml. Keep one.")
    return [f"{name}=={version}" for name, version in pins.items()]


def read_project():
    return tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]


if __name__ == "__main__":
    print(*oldest(read_project()), sep="\n")
