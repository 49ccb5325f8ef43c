"""What a rule may move, and the limits that it watches."""

import numpy as np

from pp_robust.recourse.deviations.headroom import Headroom, Layout
from pp_robust_converters.arrays import Flags, Floats, Ints

_FIRST = 4


class Limits:
    """Each says: `on_levers` . moves + `on_sources` . deviation <= `margin`.

    A lever puts power in at a `node`. It is a provider or, where MW are excused, the power that is
    short or in surplus at one of the `slack_nodes`. The levers' own limits come first. Then follow
    the `watched`: twice the branch's number, and one more for its backward margin.

    `reserve` is each lever's MW up and down at the forecast, and `room` the most at any deviation.
    """

    def __init__(self, layout: Layout, headroom: Headroom, slack_nodes: Ints) -> None:
        self._layout, self._headroom = layout, headroom
        wide = headroom.envelope()
        providers = np.flatnonzero(wide.up + wide.down > 0)
        self.node = np.r_[layout.provider_node[providers], slack_nodes, slack_nodes]
        self.islands = layout.islands
        self.inside = 1.0 * (layout.network.island[self.node] == self.islands[:, None])
        none, endless = np.zeros(len(slack_nodes)), np.full(len(slack_nodes), np.inf)
        each = np.eye(len(self.node))
        uncovered = np.r_[np.zeros(len(providers)), none + 1, none - 1]
        on_levers = np.vstack([each, -each, uncovered])
        on_sources = np.zeros((len(on_levers), len(layout.source_node)))
        if headroom.following is not None:
            at = np.arange(len(providers))
            on_sources[at] = -headroom.following.top[providers]
            on_sources[at + len(each)] = headroom.following.bottom[providers]
        up, down = headroom.up[providers], headroom.down[providers]
        self.reserve = np.array([np.r_[up, endless, none], np.r_[down, none, endless]])
        margin = np.append(self.reserve, headroom.excused)
        kept = margin < np.inf
        self.on_levers, self.on_sources = on_levers[kept], on_sources[kept]
        self.margin, self.of_levers = margin[kept], int(kept.sum())
        self.watched: Ints = np.zeros(0, np.int64)
        excused = none + headroom.excused
        self.room: Floats = np.array(
            [np.r_[wide.up[providers], excused, none], np.r_[wide.down[providers], none, excused]]
        )

    def first_to_respond(self) -> Flags:
        """The levers whose range moves, and each island's with the most room either way."""
        own = slice(self.of_levers)
        first = np.array(self.on_levers[own][self.on_sources[own].any(axis=1)].any(axis=0))
        for members in map(np.flatnonzero, self.inside):
            first[members[np.argsort(-self.room[:, members], kind="stable")[:, :_FIRST]]] = True
        return first

    def watch(self, margins: Ints) -> None:
        layout, headroom = self._layout, self._headroom
        branches, backward = np.divmod(margins, 2)
        mw = np.where(backward, headroom.backward[branches], headroom.forward[branches])
        kept = (mw < np.inf) & ~np.isin(margins, self.watched)
        factors = layout.network.shift_factors(branches[kept]) * (1 - 2 * backward[kept, None])
        self.on_levers = np.vstack([self.on_levers, factors[:, self.node]])
        self.on_sources = np.vstack([self.on_sources, -factors[:, layout.source_node]])
        self.margin = np.r_[self.margin, mw[kept]]
        self.watched = np.r_[self.watched, margins[kept]]
