"""MATPOWER's names for the columns of its tables."""


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


_BUS = "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN"
_GEN = "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN"
_GEN_ADDED = "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF"
_GEN_SOLVED = "MU_PMAX MU_PMIN MU_QMAX MU_QMIN"
_BRANCH = "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS"
_BRANCH_SOLVED = "PF QF PT QT MU_SF MU_ST"
_COST = "MODEL STARTUP SHUTDOWN NCOST COST"

COLUMNS = {
    "bus": _names(f"{_BUS} LAM_P LAM_Q MU_VMAX MU_VMIN"),
    "gen": _names(f"{_GEN} {_GEN_ADDED} {_GEN_SOLVED}"),
    "branch": _names(f"{_BRANCH} ANGMIN ANGMAX {_BRANCH_SOLVED} MU_ANGMIN MU_ANGMAX"),
    "dcline": _names(
        "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1"
    ),
    "gencost": _names(_COST),
    "dclinecost": _names(_COST),
}
REQUIRED_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 17, "gencost": 4, "dclinecost": 4}

PQ, PV, REF, NONE = 1, 2, 3, 4
PW_LINEAR, POLYNOMIAL = 1, 2


def _numbered(table: str, order: str = "") -> dict[str, int]:
    return {name: COLUMNS[table].index(name) + 1 for name in _names(order) or COLUMNS[table]}


# What MATPOWER's idx_* functions return, in their order, which is not that of the columns.
INDEX_FUNCTIONS = {
    "idx_bus": {"PQ": PQ, "PV": PV, "REF": REF, "NONE": NONE, **_numbered("bus")},
    "idx_gen": _numbered("gen", f"{_GEN} {_GEN_SOLVED} {_GEN_ADDED}"),
    "idx_brch": _numbered(
        "branch", f"{_BRANCH} {_BRANCH_SOLVED} ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX"
    ),
    "idx_cost": {"PW_LINEAR": PW_LINEAR, "POLYNOMIAL": POLYNOMIAL, **_numbered("gencost")},
}
