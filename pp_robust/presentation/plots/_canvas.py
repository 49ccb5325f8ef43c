"""What the plots share: axes, colours, and labels in which a user's text stays text."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pandapower import pandapowerNet

from pp_robust.presentation.content.scene import Scene
from pp_robust.presentation.names import printable
from pp_robust.results.elements import Names
from pp_robust_converters.errors import InputError

WIDTH = 9.0

_MOST_LETTERS = 26
_ROW_INCHES = 0.14


def need_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise InputError("Plots need matplotlib. Run pip install 'pp_robust[plot]'.") from None


class Canvas:
    """A net's results and names, to be drawn."""

    def __init__(self, net: pandapowerNet, currency: str | None = None) -> None:
        need_matplotlib()
        self.scene = Scene.of_net(net, currency)
        self.tables, self.periods = self.scene.tables, self.scene.periods
        self.run = self.tables["run"].iloc[0]
        self.label = Names(self.scene.elements, plain)
        self.per_mwh = plain(self.scene.per_mwh) if self.scene.currency else "Per MWh"

    def time_axis(self, ax: Any) -> None:
        ticks, texts, title = self.scene.time_axis()
        ax.set_xlim(0, self.periods)
        ax.set_xticks(ticks, texts)
        ax.set_xlabel(title)


def axes(ax: Any, title: str, height: float = 4.0) -> Any:
    """The axes of a report's figure take the height that the plot asks for."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(WIDTH, height), layout="constrained")[1]
    elif ax.figure.get_label() == "pp_robust":
        ax.figure.set_size_inches(WIDTH, height)
    ax.set_title(title, loc="left", fontweight="bold")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(text: str) -> str:
    """One short line that matplotlib reads neither as mathtext nor as a hidden label."""
    text = " ".join(printable(text).split())
    if len(text) > _MOST_LETTERS:
        text = text[: _MOST_LETTERS - 1] + "\N{HORIZONTAL ELLIPSIS}"
    if text.startswith("_"):  # a legend would leave it out
        text = f" {text}"
    return text.replace("$", r"\$")


def amount(value: float) -> str:
    return "no price" if np.isnan(value) else f"{value:z,.2f}"


def rows_height(rows: int) -> float:
    return float(np.clip(1.4 + 0.2 * rows, 2.4, 9.0))


def row_labels(ax: Any, labels: Sequence[str]) -> None:
    """Row r runs from r to r + 1, downward. Of many rows, only some are labelled."""
    inches = ax.get_position().height * ax.figure.get_figheight()
    shown = np.arange(0, len(labels), -(-len(labels) // max(int(inches / _ROW_INCHES), 1)) or 1)
    ax.set_yticks(
        shown + 0.5, [labels[at] for at in shown.tolist()], fontsize=9 if len(shown) < 25 else 7.5
    )
    ax.set_ylim(max(len(labels), 1), 0)
    ax.tick_params(axis="y", length=0)


def stairs(values: Any) -> Any:
    """A value for each edge of the periods, for step="post"."""
    return np.append(values, np.asarray(values)[-1])


def legend(ax: Any, reverse: bool = False) -> None:
    handles, labels = ax.get_legend_handles_labels()
    order = slice(None, None, -1 if reverse else 1)
    ax.legend(handles[order], labels[order], loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
