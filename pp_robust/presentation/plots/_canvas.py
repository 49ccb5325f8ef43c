"""What the plots share: axes, colours, and labels in which a user's text stays text."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.presentation.names import name_table, printable
from pp_robust.results.element_tables import UNIT_TABLES
from pp_robust_converters.errors import InputError
from pp_robust_converters.store.results import stored_tables

# Paul Tol's "muted" scheme, which colour-blind readers can tell apart.
COLOURS = (
    "#332288", "#88CCEE", "#44AA99", "#117733", "#999933", "#DDCC77", "#CC6677", "#882255",
    "#AA4499",
)  # fmt: skip
INK, GREY, ALARM = "#222222", "#BBBBBB", "#CC3311"
WIDTH = 9.0

_MOST_LETTERS = 26


def need_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise InputError("Plots need matplotlib. Run pip install 'pp_robust[plot]'.") from None


class Canvas:
    """A net's results and names, to be drawn."""

    def __init__(self, net: pandapowerNet) -> None:
        need_matplotlib()
        self.tables = stored_tables(net, "bus", "unit", "load", "period")
        self.run = self.tables["run"].iloc[0]
        self.periods = int(self.run["periods"])
        names = name_table(net).set_index(["et", "element"])["name"].map(plain)
        self._names = names.to_dict()
        # Units of all tables share a plot.
        tables = names.index.get_level_values("et")
        kinds = np.where(tables.isin(UNIT_TABLES), "unit", tables)
        repeated = pd.MultiIndex.from_arrays([kinds, names]).duplicated(keep=False)
        self._unclear = set(names.index[repeated | names.map(str.isdigit).astype(bool)])

    def label(self, et: str, element: int, full: bool = False) -> str:
        """The element's name, with its index where the name alone would not tell which it is."""
        name = self._names.get((et, element))
        if name is None or name == str(element):
            return f"{et} {element}"
        return f"{et} {element} ({name})" if full or (et, element) in self._unclear else name

    def time_axis(self, ax: Any) -> None:
        """Period t runs from t to t + 1."""
        step = next((s for s in (1, 2, 3, 4, 8, 12, 24) if self.periods <= 12 * s), 0)
        ticks = np.arange(0, self.periods, step or 24 * -(-self.periods // 288))
        ax.set_xlim(0, self.periods)
        if "time" in self.tables["period"]:
            stamps = [pd.Timestamp(own) for own in self.tables["period"]["time"].iloc[ticks]]
            form = "%H:%M" if stamps[0].date() == stamps[-1].date() else "%H:%M\n%d %b"
            ax.set_xticks(ticks, [own.strftime(form) for own in stamps])
            ax.set_xlabel(f"Time, from {stamps[0]:%Y-%m-%d}")
        else:
            ax.set_xticks(ticks + 0.5, list(map(str, ticks)))
            ax.set_xlabel(f"Period ({self.run['period_minutes']:g} min)")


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
    shown = np.arange(0, len(labels), -(-len(labels) // 50) or 1)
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
