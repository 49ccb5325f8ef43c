"""Slacks with which a power flow repeats a dispatch."""

import pandas as pd

from pp_robust_converters.store.applied import overwrite, restored


def place_slacks(tables: dict[str, pd.DataFrame], buses: pd.DataFrame) -> list[int]:
    """Give each island one reference, and return a bus of each island that can have none.

    A power flow fixes the angle of every slack. So further ext_grids get the market's angles, and
    further slack gens, which have no angle to set, become plain gens.
    """
    gen, ext_grid = tables["gen"], tables["ext_grid"]
    for table in (ext_grid, gen):
        _keep_one_in_service(table, (ext_grid, gen), buses)
    grids, gens = (_running(table, buses) for table in (ext_grid, gen))
    angle = ext_grid["va_degree"].loc[grids.index] - grids["va_degree"]
    further = grids["island"].duplicated()
    anchored = grids["va_degree"] + angle.groupby(grids["island"]).transform("first")
    overwrite(ext_grid, "va_degree", anchored[further])

    gens["slack"] = gen["slack"].eq(True)
    gens["size"] = gen.get("max_p_mw", gen["p_mw"])
    wanting = gens[~gens["island"].isin(grids["island"])]
    chosen = wanting.sort_values(["slack", "size"], ascending=False).drop_duplicates("island")
    overwrite(gen, "slack", pd.Series(gens.index.isin(chosen.index), gens.index))
    covered = {-1, *grids["island"], *chosen["island"]}
    return buses[~buses["island"].isin(covered)].drop_duplicates("island").index.tolist()


def _keep_one_in_service(
    table: pd.DataFrame, candidates: tuple[pd.DataFrame, ...], buses: pd.DataFrame
) -> None:
    """Where the market switched off all that could be a slack, one stays in service at 0 MW."""
    if table["in_service"].eq(True).all():
        return
    served = pd.concat([_running(own, buses)["island"] for own in candidates])
    own = _running(restored(table), buses)
    spare = own[~own["island"].isin(served)].drop_duplicates("island")
    overwrite(table, "in_service", pd.Series(True, spare.index))


def _running(table: pd.DataFrame, buses: pd.DataFrame) -> pd.DataFrame:
    own = buses.loc[table["bus"], ["island", "va_degree"]].set_axis(table.index)
    return own[table["in_service"].astype(bool) & (own["island"] >= 0)].copy()
