"""Why a period of the security market is infeasible."""

import numpy as np

from pp_robust.formulation.penalties import Penalties
from pp_robust.markets.infeasibility import message
from pp_robust.markets.infeasibility.message import SMALL, Failure, Limit
from pp_robust.markets.security.formulation import formulate
from pp_robust.markets.security.model import Period
from pp_robust.options import Options
from pp_robust.recourse.outages.states import LosslessStates
from pp_robust.solving.clock import Clock
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InfeasibleError, listing
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.secured import secured


def infeasible_error(
    market: MarketModel, period: int, states: LosslessStates, options: Options, clock: Clock
) -> InfeasibleError:
    may_shed, only = options.shortage_price is not None, 1.0 * (np.arange(market.periods) == period)

    def base_case() -> InfeasibleError | None:
        plain = LosslessStates(states.network, [])
        plain.base = states.base
        model = formulate(
            market, period, plain, Penalties.least_imbalance(may_shed), options, clock
        )
        if error := _overbooked(model):
            return error
        solution = model.solve(options.solver, clock).finished
        (short,), (surplus,) = model.grid.supply.imbalance(solution)
        if short + surplus < SMALL:
            return None
        price, branch = model.base_duals(solution)
        failure = message.forecast_failure(market, short * only, surplus * only, may_shed)
        return failure.error(secured(market), branch, _units(model, price > 1e-6, price < -1e-6))

    def outages() -> InfeasibleError | None:
        model = formulate(
            market, period, states, Penalties.least_reserve_shortage(may_shed), options, clock
        )
        solution = model.solve(options.solver, clock).finished
        missing = solution.values(model.cuts.uncovered)[0]
        if missing.max(initial=0.0) < SMALL:
            return None
        worst = int(missing.argmax())
        cuts = [cut for cut in model.cuts.cuts.values() if cut.contingency == worst]
        duals = solution.duals(np.array([cut.row for cut in cuts]))
        upper, lower, branch = (
            duals @ np.abs([getattr(cut.prices, name) for cut in cuts])
            for name in ("upper", "lower", "branch")
        )
        text, advice = _words(model, missing, options)
        failure = Failure(missing[worst] * only, text, advice)
        return failure.error(
            market, branch, _units(model, upper > 1e-6, lower > 1e-6), emergency=True
        )

    return message.explain(secured(market), clock, base_case, outages)


def _overbooked(model: Period) -> InfeasibleError | None:
    offers, units = model.offers, model.offers.market.units
    over = np.where(
        offers.on & units.producer, offers.power @ offers.lower - units.p_max[offers.period], 0.0
    )
    if not (over > SMALL).any():
        return None
    et, element = units.key(int(over.argmax()))
    return InfeasibleError(
        f"In period {offers.period}, the self-schedules and minimum of {et} {element} pass its "
        f"max_p_mw by {over.max():,.6g} MW. Lower them, or raise it.",
        offers.period,
        float(over.max()),
        limits=[(et, element, "max_p_mw")],
    )


def _words(model: Period, missing: Floats, options: Options) -> tuple[str, str]:
    worst, outages = int(missing.argmax()), model.states.contingencies
    name, mw = outages[worst].name, missing[worst]
    text = f"no corrective action covers the contingency '{name}'; it is {mw:,.6g} MW off."
    advice = "Loosen one of these limits, lower a service_security, or set shortage_price"
    if model.states.cut_off(worst).any():
        text += " It splits the net."
        advice += ". create_contingencies(net, islanding=False) leaves such outages out"
    if len(outages[worst].units) and options.generator_outage == "fractions":
        advice += (
            ". The shares of a lost unit may be more than its bus has: try generator_outage='exact'"
        )
    if others := [
        f"'{outages[at].name}'" for at in np.flatnonzero(missing >= SMALL) if at != worst
    ]:
        text += f" Contingencies that fail by less: {listing(others)}."
    return text, advice


def _units(model: Period, more: np.ndarray, less: np.ndarray) -> list[Limit]:
    """The limits that hold each producer where more, or less, would help."""
    offers, z = model.offers, model.cuts.schedule
    units, found = offers.market.units, []
    p = offers.power @ z
    top = p + np.max([own @ z for own in offers.unit_reserve], axis=0)
    for unit in np.flatnonzero(units.producer).tolist():
        if more[units.node[unit]]:
            full = top[unit] > units.p_max[offers.period, unit] - 1e-6
            cause = "max_p_mw" if full else "bids" if offers.by_bids[unit] else "max_reserve_up_mw"
            found.append((*units.key(unit), cause if offers.on[unit] else "committed"))
        if less[units.node[unit]] and offers.on[unit] and units.p_min[offers.period, unit] > 0:
            found.append((*units.key(unit), "min_p_mw"))
    return found
