"""Seeded small networks with every kind of branch, switch and passive element."""

import numpy as np
import pandapower as pp


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def chance(self, probability):
        return bool(self.rng.random() < probability)

    def between(self, low, high):
        return float(self.rng.uniform(low, high))

    def count(self, most):
        return int(self.rng.integers(most + 1))

    def pick(self, *choices):
        return choices[self.count(len(choices) - 1)]

    def some(self, probability, **values):
        return {name: value for name, value in values.items() if self.chance(probability)}

    def buses(self, net, count):
        return [int(bus) for bus in self.rng.choice(net.bus.index, count, replace=False)]

    def bus(self, net):
        return self.buses(net, 1)[0]


def add_grid(net, dice):
    net.sn_mva = dice.pick(1, 100)
    size = 3 + dice.count(4)
    buses = [int(bus) for bus in dice.rng.choice(20, size, replace=False)]
    pp.create_buses(net, size, 110, index=buses)
    for place in range(1, size):
        if dice.chance(0.93):
            _add_branch(net, dice, buses[dice.count(place - 1)], buses[place])
    for _ in range(1 + dice.count(2)):
        _add_branch(net, dice, *dice.buses(net, 2))
    if dice.chance(0.25):
        _add_trafo3w(net, dice)
    if len(net.impedance) and dice.chance(0.4):
        net.impedance["max_loading_percent"] = dice.pick(80, np.nan)
    _add_passive(net, dice)
    if dice.chance(0.1):
        net.bus.loc[dice.bus(net), "in_service"] = False


def _loading(dice):
    return dice.pick(100, 100, 100, 70, 0, np.nan)


def _add_branch(net, dice, one, other):
    kind = dice.pick(*["line"] * 6, "trafo", "trafo", "impedance", "switch")
    mw, in_service = dice.between(12, 60), dice.chance(0.95)
    derating = {"parallel": dice.pick(1, 1, 2), "df": dice.pick(1, 0.9)}
    common = {"max_loading_percent": _loading(dice), "in_service": in_service, **derating}
    if kind == "line":
        length, current = dice.between(5, 60), mw / 110 / np.sqrt(3)
        index = pp.create_line_from_parameters(
            net, one, other, length, 0.1, 0.4, 9, current, **common
        )
    elif kind == "trafo":
        taps = {"tap_side": dice.pick("hv", "lv"), "tap_neutral": 0, "tap_pos": dice.pick(0, 2, -1)}
        taps |= {"tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
        taps |= {"shift_degree": dice.pick(0, dice.between(-2, 2))}
        index = pp.create_transformer_from_parameters(
            net, one, other, mw, 110, 110, 0.3, 8, 10, 0.05, **taps, **common
        )
    elif kind == "impedance":
        pp.create_impedance(
            net, one, other, 0.01, dice.between(0.02, 0.1), mw, in_service=in_service
        )
    else:
        pp.create_switch(net, one, other, "b", dice.chance(0.85), z_ohm=dice.pick(0, 0, 12))
    if kind in ("line", "trafo") and dice.chance(0.15):
        pp.create_switch(net, dice.pick(one, other), index, kind[0], dice.chance(0.5))


def _add_trafo3w(net, dice):
    ends, ratings = dice.buses(net, 3), [dice.between(15, 50) for _ in range(3)]
    index = pp.create_transformer3w_from_parameters(
        net,
        *ends,
        *[110] * 3,
        *ratings,
        *[10, 11, 12, 0.3, 0.3, 0.3, 20, 0.1],
        shift_mv_degree=dice.pick(0, 1),
        max_loading_percent=_loading(dice),
        in_service=dice.chance(0.9),
    )
    if dice.chance(0.25):
        pp.create_switch(net, dice.pick(*ends), index, "t3", closed=False)


def _add_passive(net, dice):
    def usual():
        return {"bus": dice.bus(net), "in_service": dice.chance(0.9)}

    power = {"ps_mw": dice.between(-2, 4), "qs_mvar": 0, "pz_mw": 0.5, "qz_mvar": 0}
    if dice.chance(0.15):
        pp.create_ward(net, **power, **usual())
    if dice.chance(0.15):
        pp.create_xward(net, **power, r_ohm=1, x_ohm=10, vm_pu=1, **usual())
    if dice.chance(0.15):
        pp.create_shunt(net, q_mvar=1, p_mw=0.6, vn_kv=dice.pick(110, 100), step=2, **usual())
    if dice.chance(0.15):
        motor = {"efficiency_percent": 90, "loading_percent": 80, "scaling": dice.pick(1, 0.5)}
        pp.create_motor(net, pn_mech_mw=3, cos_phi=0.9, **motor, **usual())
