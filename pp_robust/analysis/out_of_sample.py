"""What wind farms earn in the worst-case market once their actual power is known."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.results.result import Result
from pp_robust.settlement.ledger import worth
from pp_robust.uncertainty.fitted.series import as_frame, on_clock, period_means
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError, listing, suggest
from pp_robust_converters.store.arguments import number
from pp_robust_converters.store.frames import frame_times, frame_values, timestamps
from pp_robust_converters.store.results import short_names, stored_tables

_BASELINES = ("lower_bound", "scenario")


def out_of_sample(
    result: Result | pandapowerNet,
    actual: pd.Series | pd.DataFrame,
    penalty: float = 2.0,
    compensation: float = 0.5,
    baseline: str = "lower_bound",
) -> pd.DataFrame:
    """Each wind farm's profit against the power that came, as in Table IV of Zhao et al.

    Parameters
    ----------
    result : Result or pandapowerNet
        Of the worst-case market.
    actual : Series or DataFrame
        The MW that were available, with a column for each uncertain sgen's index. A Series will do
        if there is only one.
    penalty : float
        Power below the baseline is charged so many times the LMP.
    compensation : float
        Power above it earns so many times the LMP.
    baseline : {"lower_bound", "scenario"}
        The lower end of the farm's interval, or its power in the priced scenario.

    Returns
    -------
    DataFrame
        A row for each farm, in money over the horizon. See docs/fitted_sets.md.

    Raises
    ------
    InputError
        If the result is another market's, or `actual` does not fit it.

    Examples
    --------
    >>> profits = pp_robust.out_of_sample(result, metered)
    """
    penalty, compensation = number("penalty", penalty, 0), number("compensation", compensation, 0)
    if not isinstance(baseline, str) or baseline not in _BASELINES:
        raise InputError(f"baseline is {baseline!r}. {suggest(baseline, _BASELINES)}")
    tables = _tables(result)
    minutes = float(tables["run"]["period_minutes"].iloc[0])
    power = _by_farm(as_frame(actual, "actual"), tables, isinstance(actual, pd.Series))
    farms = power.columns

    def wide(table: str, column: str) -> Floats:
        rows = tables[table][tables[table]["et"] == "sgen"]
        return rows.pivot(index="period", columns="element", values=column)[farms].to_numpy(float)

    forecast, worst = wide("uncertainty", "forecast_mw"), wide("unit", "p_worst_mw")
    if baseline == "lower_bound":
        firm = forecast - wide("uncertainty", "down_mw")
    else:
        firm = np.where(np.isnan(worst), forecast + wide("uncertainty", "deviation_mw"), worst)
    surplus = _in_periods(power, tables["period"], minutes) - firm
    lmp = tables["bus"].pivot(index="period", columns="bus", values="lmp")
    value = minutes / 60 * worth(lmp[wide("unit", "bus")[0].astype(int)].to_numpy(float), surplus)
    ledger = tables["settlement"][tables["settlement"]["et"] == "sgen"]
    revenue = [ledger.loc[ledger["element"] == farm, "amount"].sum(skipna=False) for farm in farms]
    table = pd.DataFrame(
        {
            "day_ahead_profit": revenue - wide("unit", "cost").sum(axis=0),
            "penalty": penalty * np.where(surplus < 0, value, 0).sum(axis=0),
            "compensation": compensation * np.where(surplus > 0, value, 0).sum(axis=0),
        },
        farms.rename("element"),
    )
    table["extra_profit"] = table["penalty"] + table["compensation"]
    table["total_profit"] = table["day_ahead_profit"] + table["extra_profit"]
    return table


def _tables(result: Result | pandapowerNet) -> dict[str, pd.DataFrame]:
    if isinstance(result, Result):
        tables = short_names(result.tables)
    else:
        tables = stored_tables(result, "bus", "unit", "period", "settlement")
    if tables["run"]["market"].iloc[0] != "worst_case":
        raise InputError("These are not a worst-case market's results. Clear with that market.")
    return tables


def _by_farm(frame: pd.DataFrame, tables: dict[str, pd.DataFrame], single: bool) -> pd.DataFrame:
    sources = tables.get("uncertainty", pd.DataFrame()).reindex(columns=["et", "element"])
    farms = sources.loc[sources["et"] == "sgen", "element"].unique().tolist()
    if not farms:
        raise InputError("No sgen was uncertain in this run. Give one a set, and clear again.")
    if single and len(farms) == 1:
        return frame.set_axis(farms, axis=1)
    if single or not frame.columns.isin(farms).all():
        raise InputError(
            "actual must be a DataFrame whose columns are indices of uncertain sgens: "
            f"{listing(farms)}. Rename them."
        )
    return frame


def _in_periods(power: pd.DataFrame, periods: pd.DataFrame, minutes: float) -> Floats:
    """With timestamps on both sides, the run's periods are picked out; otherwise rows count."""
    stamps, periods = timestamps(power.index, "actual"), periods.sort_values("period")
    if stamps is None:
        frame_times(power.index, "actual")
    else:
        timed = "time" in periods and periods["time"].notna().all()
        times = timestamps(pd.Index(periods["time"]), "the results") if timed else None
        zone = (stamps if times is None else times)[0].tzinfo
        if (zone is None) != (stamps[0].tzinfo is None):
            raise InputError("Only one of actual and the run has a time zone. Give both or none.")
        power = period_means(on_clock(power, zone, "actual"), minutes, "actual", whole=True)
        if times is not None:
            power = power.reindex(pd.to_datetime(times, utc=zone is not None))
        else:
            frame_times(power.index, "actual")
    if len(power) != len(periods):
        raise InputError(f"actual has {len(power)} periods. Give the run's {len(periods)}.")
    return frame_values(power, "actual")
