"""Preventive security: the flow of a branch after an outage, as one more branch with a limit."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import sparse

from pp_robust_converters.arrays import Flags, Floats, Ints
from pp_robust_converters.errors import InputError
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.network import Branches, Network
from pp_robust_converters.model.outages import Outage
from pp_robust_converters.model.security import Contingency

MOST_LIMITS = 30_000_000  # times the periods, or the sources


@dataclass(frozen=True)
class SecuredBranches(Branches):
    """`monitored` is the real branch behind each, and `outage` its contingency, or -1."""

    monitored: Ints
    outage: Ints
    outage_names: list[str]

    def name(self, position: int) -> str:
        outage = self.outage[position]
        after = f" after the contingency '{self.outage_names[outage]}'" if outage >= 0 else ""
        return super().name(position) + after


class SecuredNetwork(Network):
    """The real branches, then each limit after an outage that the real limits do not imply.

    Whatever keeps a network's limits, for the forecast or for a deviation, keeps these as well.
    """

    branches: SecuredBranches

    def __init__(self, network: Network, outages: Sequence[Contingency], copies: int) -> None:
        vars(self).update(vars(network))
        self.real, real = network, network.branches
        count = len(real)
        blocks, monitored = [sparse.eye_array(count, format="csr")], [np.arange(count)]
        for outage in outages:
            kept, block = _limits_after(network, outage.branches)
            blocks.append(block)
            monitored.append(kept)
            count += len(kept)
            if count * copies > MOST_LIMITS:
                raise InputError(
                    f"This market has over {MOST_LIMITS:,} limits after outages, times its periods "
                    "or uncertain elements. Keep fewer contingencies, or clear fewer periods."
                )
        self._of_real = sparse.csr_array(sparse.vstack(blocks))
        at = np.concatenate(monitored)
        number = np.repeat(np.arange(-1, len(outages)), [len(own) for own in monitored])
        copied = {own.name: getattr(real, own.name)[..., at] for own in fields(real)}
        copied["limit"] = np.where(number < 0, copied["limit"], copied["emergency_limit"])
        names = [own.name for own in outages]
        self.branches = SecuredBranches(**copied, monitored=at, outage=number, outage_names=names)

    def from_real(self, flows: Floats) -> Floats:
        return (self._of_real @ flows.T).T

    def flows(self, injection: Floats) -> Floats:
        return self.from_real(self.real.flows(injection))

    def flow_change(self, injection: Floats) -> Floats:
        return self.from_real(self.real.flow_change(injection))

    def angles(self, injection: Floats) -> Floats:
        return self.real.angles(injection)

    def weighted_factors(self, weights: Floats) -> Floats:
        return self.real.weighted_factors((self._of_real.T @ weights.T).T)

    def shift_factors(self, branches: Ints) -> Floats:
        return self.real.weighted_factors(self._of_real[branches].toarray())


def secured(market: MarketModel) -> MarketModel:
    if not market.outages:
        return market
    copies = max(market.periods, len(market.sources))
    return replace(market, network=SecuredNetwork(market.network, market.outages, copies))


def worst_few(network: object, excess: Floats, over: Flags, most: int) -> Ints:
    """Of the branches that are `over`, those with the most excess.

    A real branch counts once: its worst outage nearly always takes care of the others.
    """
    found = np.flatnonzero(over)
    found = found[np.argsort(-excess[found], kind="stable")]
    if isinstance(network, SecuredNetwork):
        found = found[np.sort(np.unique(network.branches.monitored[found], return_index=True)[1])]
    return found[:most]


def _limits_after(network: Network, out: Ints) -> tuple[Ints, sparse.csr_array]:
    """The branches that this outage could overload, and their flows in terms of those before."""
    branches, count = network.branches, len(network.branches)
    lost = np.zeros((count, len(out)))
    lost[out, np.arange(len(out))] = 1.0
    factors = Outage(network, out).after(lost.T).T - lost
    factors[np.abs(factors) < 1e-10] = 0.0
    # A finite stand-in, so that a factor of 0 cancels a lost branch without limit.
    most = branches.limit + branches.limit[:, out].clip(max=1e30) @ np.abs(factors).T
    possible = (most > branches.emergency_limit + 1e-9).any(axis=0)
    possible[out] = False
    kept = np.flatnonzero(possible)
    rows = np.repeat(np.arange(len(kept)), 1 + len(out))
    columns = np.c_[kept, np.tile(out, (len(kept), 1))].ravel()
    values = np.c_[np.ones(len(kept)), factors[kept]].ravel()
    return kept, sparse.csr_array((values, (rows, columns)), shape=(len(kept), count))
