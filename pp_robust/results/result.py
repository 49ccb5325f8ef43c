"""What `clear` returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.results import notebook
from pp_robust.results.elements import Names, describe
from pp_robust.results.headline import headline
from pp_robust.results.pivot import by_element
from pp_robust.results.read_back import all_tables
from pp_robust.results.unit_totals import unit_totals
from pp_robust_converters.store.results import PREFIX, short_names


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The outcome of one run.

    `status` is "optimal" (within `gap`), "time_limit", or "gap_open" if a wider gap was left.
    `robust` is True only where proved. Each table is in `tables` under its name on the net, and is
    an attribute with or without the prefix: `result.bus` is `result.res_market_bus`. They are
    copies, which a later run leaves alone. `elements` has each element's name, type and zone.
    """

    status: str
    cost: float
    gap: float
    robust: bool
    tables: dict[str, pd.DataFrame]
    elements: pd.DataFrame | None = None

    @property
    def cost_error(self) -> float:
        """The most by which chords in place of quadratic costs can move `cost`, beyond the gap.

        It is NaN for a result that was saved without it.
        """
        return float(self.run.iloc[0].get("cost_error", float("nan")))

    @property
    def path_robust(self) -> bool:
        """Whether every path of deviations is proved to be followed, knowing only the past.

        Day ahead, `robust` says so of each period on its own. See docs/paths.md.
        """
        return bool(self.run.iloc[0].get("path_robust", False))

    def wide(self, table: str, column: str) -> pd.DataFrame:
        """One column of a table, with a row for each period and a column for each element.

        Parameters
        ----------
        table : str
            Such as "bus", "unit", "branch" or "settlement".
        column : str
            Such as "lmp" or "p_mw".

        Returns
        -------
        DataFrame
            Its index is the timestamps, or else the periods. Its columns are the elements' names,
            with the table and index where a name is missing, repeated or a number. Where an element
            has several rows in a period, as one for each ledger item, they have further levels.

        Raises
        ------
        InputError
            If there is no such table or column.

        Examples
        --------
        >>> result = pp_robust.clear(pp_robust.cases.three_bus())
        >>> list(result.wide("unit", "p_mw").columns)
        ['G1', 'G2']
        """
        return by_element(short_names(self.tables), Names(self.elements), table, column)

    def totals(self, by: str | Sequence[str] = "type") -> pd.DataFrame:
        """What the producers and storage made and earned over the settled periods.

        Parameters
        ----------
        by : str or list of str
            Any of "type", "zone", "unit", "bus" and "et". A unit without a `type` has its table's
            name for one.

        Returns
        -------
        DataFrame
            `energy_mwh`, `revenue`, `cost`, `profit`, `uplift`, `curtailed_mwh`, any `co2_t`, and
            `capture_price`. See docs/results.md.

        Raises
        ------
        InputError
            If `by` is none of these.

        Examples
        --------
        >>> result = pp_robust.clear(pp_robust.cases.three_bus())
        >>> earned = result.totals(["zone", "unit"])
        """
        return unit_totals(short_names(self.tables), self.elements, by)

    def __getattr__(self, name: str) -> pd.DataFrame:
        try:
            return self.__dict__["tables"][PREFIX + name.removeprefix(PREFIX)]
        except KeyError:
            raise AttributeError(f"A result has no attribute '{name}'.") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *(name.removeprefix(PREFIX) for name in self.tables)]

    def __repr__(self) -> str:
        title, lines = headline(short_names(self.tables))
        return "\n".join([title, *(f"  {name:<7} {text}" for name, text in lines.items())])

    def _repr_html_(self) -> str:
        tables = short_names(self.tables)
        return notebook.view(*headline(tables), self.totals(), tables)


def get_result(net: pandapowerNet) -> Result:
    """The result that a net holds, as after it was saved and opened.

    Parameters
    ----------
    net : pandapowerNet
        A cleared net.

    Returns
    -------
    Result
        What `clear` returned, with the elements' present names, types and zones.

    Raises
    ------
    InputError
        If the net has no results.

    Examples
    --------
    >>> net = pp_robust.cases.three_bus()
    >>> cost = pp_robust.clear(net).cost
    >>> pp_robust.get_result(net).cost == cost
    True
    """
    tables = all_tables(net)
    run, copies = tables["run"].iloc[0], {PREFIX + name: own.copy() for name, own in tables.items()}
    gap = np.inf if pd.isna(run["gap"]) else float(run["gap"])
    return Result(
        run["status"], float(run["cost"]), gap, bool(run["robust"]), copies, describe(net)
    )
