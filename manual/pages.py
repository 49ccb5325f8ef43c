"""The code in the manual's pages, and a browser, for the tests and for the pictures."""

import os
import re
import shutil
from pathlib import Path

ROOT = Path(__file__).parents[1]
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
# Chromium must not call home.
BROWSER_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def blocks(page: Path) -> list[tuple[str, str]]:
    """The language and the text of each fenced block."""
    return _BLOCK.findall(page.read_text(encoding="utf-8"))


def browser_path() -> str | None:
    names = os.environ.get("PP_ROBUST_BROWSER", "chromium"), "chromium-browser", "google-chrome"
    return next(filter(None, map(shutil.which, names)), None)
