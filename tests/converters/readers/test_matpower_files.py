"""`.m` and `.mat` files as people write them."""

import numpy as np
import pandapower as pp
import pytest
import scipy.io
from pypower.api import case9

from pp_robust import InputError, from_matpower
from pp_robust_converters.readers.matpower.m_file import read_m_fields

CASE = """function mpc = two_towns
% It's a test [case
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    10  3  0     0   0 0 1 1 0 20 7 1.1 0.9;
    20  1  90.5  30  0 0 2 1 0 20 8 1.1 0.9;  % the load
];
mpc.gen = [10 0 0 Inf -Inf 1 100 1 250 10];
mpc.branch = [
    10  20  0.04  0.2  0  120 0 0 0 0 1;
];
mpc.gencost = [2 0 0 2 14 0];
mpc.bus_name = {
    'Zürich; 50% ';
    'O''Hare';
};
mpc.gen_name = {'Dam' 'hydro' 'water'};
mpc.gentype = {'HY'};
mpc.genfuel = {"hydro"};
"""
AFTER_TABLES = CASE.count("\n") + 1


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        path = tmp_path / "case.m"
        path.write_bytes(text.encode(encoding))
        return from_matpower(path)

    return load


def value(text):
    return read_m_fields(f"mpc.x = {text};", "case.m")["x"].tolist()


def test_names_areas_and_zones(load):
    net = load(CASE)
    assert net.bus.name.to_dict() == {10: "Zürich; 50%", 20: "O'Hare"}
    assert (net.bus.area.tolist(), net.bus.zone.tolist()) == ([1, 2], [7, 8])
    assert net.gen.loc[0, ["name", "type", "fuel"]].tolist() == ["Dam", "HY", "hydro"]
    assert np.isnan(net.gen.max_q_mvar[0])


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\n"), ("cp1252", "\r")],
)
def test_encodings(load, encoding, newline, recwarn):
    net = load(CASE.replace("\n", newline), encoding)
    assert any("not UTF-8" in str(own.message) for own in recwarn) == (encoding == "cp1252")
    assert (net.bus.name[10], net.load.p_mw[0]) == ("Zürich; 50%", 90.5)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[1 -2, 3; 4,5,6]", [[1, -2, 3], [4, 5, 6]]),
        ("[1 - 2, 3-1 +4]", [[-1, 2, 4]]),
        ("[50/4 6/sqrt(4) (1 +2) 2 *3]", [[12.5, 3, 3, 6]]),
        ("[-2^2 2^-1 2^3^2 8/2/2 1./4]", [[-4, 0.5, 64, 2, 0.25]]),
        ("[1e3 .5 5. 1D2 -Inf]", [[1000, 0.5, 5, 100, -np.inf]]),
        ("[1 2 ... ] goes on\n 3\n\n % 9 9 9;\n 4 5 6 # ]\n]", [[1, 2, 3], [4, 5, 6]]),
        ("[1 2\n%{\n3 4\n%{\n%}\n5 6\n%}\n7 8]", [[1, 2], [7, 8]]),
        ("[1 2]' * 2", [[2], [4]]),
        ("[]", []),
    ],
)
def test_cells_are_read_as_matlab_reads_them(text, expected):
    assert value(text) == expected


def test_unit_conversions_after_the_tables(load):
    net = load(
        CASE
        + """
        [PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
            VA, BASE_KV] = idx_bus;
        [F_BUS T_BUS BR_R BR_X] = idx_brch;
        ohm = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / ohm;
        mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
        mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(0.8));
        """
    )
    assert net.line.loc[0, ["r_ohm_per_km", "x_ohm_per_km"]].tolist() == pytest.approx([0.04, 0.2])
    assert net.load.loc[0, ["p_mw", "q_mvar"]].tolist() == pytest.approx([0.0905, 0.0543])


def test_single_cells_copies_and_disabled_blocks(load):
    net = load(
        CASE
        + """define_constants;
        before = mpc.gen;
        mpc.gen(1, PMAX:PMIN) = [300 20];
        mpc.branch(1, RATE_B) = before(1, PMAX);
        fixed = 0;
        if fixed
            for k = 1:2, mpc.gen(end, PMAX) = 1; end
        end
        return
        mpc.gen(1, PMAX) = 2;"""
    )
    assert (net.gen.max_p_mw[0], net.gen.min_p_mw[0]) == (300, 20)
    assert net.line.short_term_limit_mw[0] == 250


@pytest.mark.parametrize(
    "code",
    [
        "mpc = scale_load(2, mpc);",
        "mpc = 1;",
        "disp('hello');",
        "for k = 1:2\nmpc.bus(k, 3) = 0;\nend",
        "if 1\nmpc.baseMVA = 10;\nend",
        "if 0\nx = 1;\nelse\nmpc.baseMVA = 10;\nend",
        "mpc.bus(3, 3) = 5;",
        "mpc.bus(2, :) = [];",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 4);",
        "mpc.gen = [mpc.gen; mpc.gen];",
        "mpc.baseMVA = sqrt(-1);",
        "mpc.baseMVA = 100,5;",
        "mpc.baseMVA = 'a' + 1;",
        "mpc.areas = [1,5 2,5];",
        "mpc.areas = [1,,2];",
        "mpc.areas = [1 2; 3];",
        "mpc.areas = [1.2.3 4];",
        "mpc.areas = [1:3];",
        "mpc.areas = [1 2\n3 4",
        pytest.param("x = " + "(" * 5000, id="nested"),
    ],
)
def test_other_code_is_refused_with_its_line(load, code):
    with pytest.raises(InputError, match=f"case.m, line {AFTER_TABLES}: "):
        load(CASE + code + "\n")


def test_line_numbers_count_block_comments_and_continuations(load):
    with pytest.raises(InputError, match=f"line {AFTER_TABLES + 5}: 'oops'"):
        load(CASE + "%{\nnote\n%}\nx = 1 + ...\n2;\noops\n")


def test_format_version_1_and_other_names_for_the_case(load):
    header = "function [baseMVA, bus, gen, branch, areas, gencost] = old"
    old = CASE.replace("function mpc = two_towns", header).replace("mpc.", "")
    for text in (old, CASE.replace("mpc", "grid") + "end\n"):
        net = load(text)
        assert (net.load.p_mw[0], net.poly_cost.cp1_eur_per_mw[0]) == (90.5, 14)


def test_net_survives_json(load):
    net = load(CASE)
    assert pp.toolbox.nets_equal(pp.from_json_string(pp.to_json(net)), net)


@pytest.mark.parametrize("variable", ["mpc", "results", None])
def test_mat_file(tmp_path, variable):
    case = case9() | {"bus_name": np.array([[f"B{k}"] for k in range(9)], object)}
    case["gen"], case["gencost"] = case["gen"][:1], case["gencost"][:1]
    scipy.io.savemat(tmp_path / "case.MAT", {variable: case} if variable else case)
    net = from_matpower(str(tmp_path / "case.MAT"))
    assert (net.bus.name[9], net.load.p_mw.sum(), len(net.line)) == ("B8", 315, 9)
    assert net.poly_cost.cp2_eur_per_mw2.tolist() == [0.11]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("case.m", b"", "has no mpc.baseMVA"),
        ("case.m", bytes(range(256)), "not a text file"),
        ("case.m", CASE.replace(" 250 10]", "]").encode(), "mpc.gen has 8 columns"),
        ("case.m", CASE.replace("'2'", "'3'").encode(), "mpc.version '3'"),
        ("case.m", CASE.replace("90.5", "'a'").encode(), "mpc.bus is not a table of real numbers"),
        ("case.mat", CASE.encode(), "not a MAT-file"),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_bad_file(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        from_matpower(tmp_path / name)


def test_bad_source(tmp_path):
    with open(tmp_path / "huge.m", "wb") as file:
        file.truncate(101_000_000)
    for source, message in [
        (tmp_path / "huge.m", "The limit is 100 MB"),
        (tmp_path / "missing.m", "does not exist"),
        (tmp_path, "is a folder"),
        (case9, "not function"),
        ({}, "no 'baseMVA'"),
    ]:
        with pytest.raises(InputError, match=message):
            from_matpower(source)
