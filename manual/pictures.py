"""Draws docs/pictures: `make pictures`. The plots are those that the pages' own code makes."""

import contextlib
import io
import tempfile
from importlib import resources
from pathlib import Path
from typing import Any

import matplotlib
from playwright.sync_api import sync_playwright

import pp_robust
from manual.pages import BROWSER_FLAGS, ROOT, blocks, browser_path

FOLDER = ROOT / "docs" / "pictures"
PLOTS = {
    "tutorial.md": ("tutorial_network", "tutorial_dispatch"),
    "how_to/tables.md": ("duration_curve",),
}


def plots(page: str, names: tuple[str, ...]) -> None:
    variables: dict[str, Any] = {}
    drawn = []
    for language, code in blocks(ROOT / "docs" / page):
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()):
                exec(code, variables)
            drawn += [variables.pop("ax")] if "ax" in variables else []
    for name, ax in zip(names, drawn, strict=True):
        ax.figure.savefig(FOLDER / f"{name}.png", dpi=100)


def explorer() -> None:
    folder = str(resources.files("dispatches_data.packages.rts_gmlc"))
    net = pp_robust.from_rts_gmlc(folder, "2020-07-15")
    net.sgen.loc[net.sgen["type"] == "WIND", "uncertainty_percent"] = 20.0
    pp_robust.clear(net, mip_gap=0.005)
    pp_robust.explore(net, "day.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path(), args=BROWSER_FLAGS)
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.goto(Path("day.html").resolve().as_uri())
        page.wait_for_selector("body[data-ready]")
        page.wait_for_timeout(500)
        page.screenshot(path=FOLDER / "explorer.png")


if __name__ == "__main__":
    matplotlib.use("Agg")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for source, pictures in PLOTS.items():
            plots(source, pictures)
        explorer()
