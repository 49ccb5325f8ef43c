import functools
import gc

import pandapower as pp
import pytest

import pp_robust.clearing


@pytest.fixture(scope="session", autouse=True)
def quick_empty_nets():
    """pandapower types each empty table anew, which would take a quarter of the tests' time."""
    gc.freeze()  # the imported modules need no collecting
    gc.set_threshold(15_000, 50, 100)
    create = getattr(pp.pandapowerNet, "create_dataframes", None)
    if create is None:  # an older pandapower
        yield
        return

    @functools.cache
    def table(columns):
        return create({"table": dict(columns)})["table"]

    def cached(data):
        tables = {name: own for name, own in data.items() if isinstance(own, dict)}
        data.update({name: table((*own.items(),)).copy() for name, own in tables.items()})
        return data

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pp.pandapowerNet, "create_dataframes", staticmethod(cached))
        yield


@pytest.fixture(scope="session", autouse=True)
def added_tables_in_workbooks():
    """Before 3.2, pandapower's from_excel and from_sqlite cannot load an added table."""

    def skip(*_, **__):
        pytest.skip("needs pandapower 3.2")

    with pytest.MonkeyPatch.context() as patch:
        if pp.__version__.startswith("3.1."):
            for name in ("file_io._from_excel_old", "io_utils.from_dict_of_dfs"):
                patch.setattr(f"pandapower.{name}", skip)
        yield


@pytest.fixture
def no_power_flow(monkeypatch):
    """`clear` ends with one, which takes a quarter of a small market's time."""
    monkeypatch.setattr(pp_robust.clearing, "first_period", lambda *_: {})
