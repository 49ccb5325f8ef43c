"""The interactive page of a 2,000-bus day: its size, and how fast a browser follows the slider."""

import tempfile
import time
from pathlib import Path
from statistics import median

import pp_robust
from benchmarks.speed import systems
from benchmarks.speed.bench import Bench
from manual.pages import BROWSER_FLAGS, browser_path

# Milliseconds from each step of the slider until the frame after it is painted.
_STEPS = """async () => {
  const slider = document.getElementById("period");
  const times = [];
  for (let period = 0; period <= slider.max; period++) {
    const began = performance.now();
    slider.value = period;
    slider.dispatchEvent(new Event("input"));
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    times.push(performance.now() - began);
  }
  return times;
}"""


def page(bench: Bench) -> None:
    """The lines are derated, so that there is congestion to explain."""
    from playwright.sync_api import sync_playwright

    net = systems.typical_day("case_ACTIVSg2000", 5, 20, False)
    net.line["max_loading_percent"] *= 0.8
    binding = pp_robust.clear(net, mip_gap=0.02, shortage_price=5000).branch["shadow_price"] > 0
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path, explore, began = Path(folder) / "day.html", pp_robust.explore, time.perf_counter()
        explore(net, path)
        written = time.perf_counter() - began
        browser = playwright.chromium.launch(executable_path=browser_path(), args=BROWSER_FLAGS)
        tab, began = browser.new_page(viewport={"width": 1400, "height": 900}), time.perf_counter()
        tab.goto(path.as_uri())
        tab.wait_for_selector("body[data-ready]")
        opened, step = time.perf_counter() - began, median(tab.evaluate(_STEPS))
        print(f"{binding.sum()} binding constraints; written in {written:.1f} s, ", end="")
        print(f"opened in {opened:.1f} s, {step:.0f} ms a step")
        bench.at_most("the page, MB", path.stat().st_size / 1e6, 25)
