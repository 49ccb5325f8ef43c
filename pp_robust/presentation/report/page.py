"""`write_report`: what goes on the page."""

import os
from importlib.metadata import version
from pathlib import Path

import pandas as pd
from pandapower import pandapowerNet

from pp_robust.analysis.ac.check import AcCheck
from pp_robust.presentation import plots
from pp_robust.presentation.content.scene import Scene
from pp_robust.presentation.content.series import price_columns, priced_branches
from pp_robust.presentation.content.words import title_of
from pp_robust.presentation.names import with_names
from pp_robust.presentation.plots._canvas import need_matplotlib
from pp_robust.presentation.plots._uncertainty import widest_sources
from pp_robust.presentation.report import markup
from pp_robust.presentation.report.markup import paragraph, picture
from pp_robust.presentation.report.tables import folded, table
from pp_robust.results.totals import totals
from pp_robust.results.unit_totals import unit_totals
from pp_robust.verification import Report
from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.files import as_path, check_file, written
from pp_robust_converters.store.copies import Frames, actual_net
from pp_robust_converters.store.results import PREFIX

Tables = dict[str, pd.DataFrame]

_MOST_SOURCES = 6
_MOST_OPEN_ROWS = 30
_BINDING = {
    "branch": "Branches with a binding limit:",
    "interface": "Interfaces with a binding limit:",
    "angle_limit": "Branches with a binding limit on their angle difference:",
}
_PARTS = ("lmp_energy", "lmp_congestion", "lmp_loss")


def write_report(
    net: pandapowerNet,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    actual: pandapowerNet | Frames | None = None,
    audit: Report | None = None,
    ac: AcCheck | None = None,
    currency: str | None = None,
) -> Path:
    """Save the net's last result as one HTML file that needs nothing else.

    Parameters
    ----------
    net : pandapowerNet
        A cleared net.
    path : str or Path
        The file to write.
    title : str, optional
        The page's heading.
    actual : pandapowerNet or dict, optional
        What happened, as for `simulate`. It is drawn against the uncertainty.
    audit : Report, optional
        From `verify`. It adds a section.
    ac : AcCheck, optional
        From `check_ac`. It adds a section.
    currency : str, optional
        Such as "EUR", for the labels. The default is `net["currency"]`.

    Returns
    -------
    Path
        The file.

    Raises
    ------
    InputError
        If the net has no results, or the file cannot be written.

    Examples
    --------
    >>> net = pp_robust.cases.three_bus()
    >>> result = pp_robust.clear(net)
    >>> path = pp_robust.write_report(net, "day.html", audit=pp_robust.verify(net))
    """
    target = as_path(path)
    check_report(target)
    for name, given, kind, call in (
        ("audit", audit, Report, "verify"),
        ("ac", ac, AcCheck, "check_ac"),
    ):
        if not isinstance(given, kind | None):
            raise InputError(f"{name} is {given!r}. Give what pp_robust.{call}(net) returns.")
    scene = Scene.of_net(net, currency)
    tables, money = with_names(net, scene.tables), scene.currency
    happened = None if actual is None else actual_net(net, actual)
    sections = {
        "Dispatch": _dispatch(net, tables),
        "Prices": _prices(net, tables, money),
        "Uncertainty": _uncertainty(net, tables, happened),
        "Settlement": [
            picture(plots.money, net, currency=money),
            *_totals(scene),
            _accounts(tables["settlement"], money),
        ],
        "Audit": [] if audit is None else _audit(audit),
        "AC power flow": [] if ac is None else _power_flow(net, ac),
        "Tables": [folded(PREFIX + name, own, money) for name, own in tables.items() if len(own)],
    }
    amounts = money or "the net's own currency"
    footer = f"Made with pp_robust {version('pp_robust')}. Amounts are in {amounts}."
    figures = {name[0].upper() + name[1:]: own for name, own in scene.figures.items()}
    head = paragraph(scene.heading) + markup.figures(figures)
    content = markup.page(title or net.name or "Market report", head, sections, footer)
    with written(target) as draft:
        draft.write_text(content, encoding="utf-8")
    return target


def check_report(path: Path) -> None:
    check_file(path, "The report", ".html")
    need_matplotlib()


def _dispatch(net: pandapowerNet, tables: Tables) -> list[str]:
    switches = tables["unit"].groupby(["et", "element"])["on"].nunique().max() > 1
    still = "No unit starts or stops after the first period."
    second = [picture(plots.commitment, net)] if switches else [paragraph(still)]
    return [picture(plots.dispatch, net), *second * (len(tables["period"]) > 1)]


def _prices(net: pandapowerNet, tables: Tables, currency: str) -> list[str]:
    bus = tables["bus"]
    columns = [name for name in price_columns(bus) if not name.startswith((*_PARTS, "lmp_side"))]
    shown = [name for name in columns if name == "lmp" or bus[name].abs().max() > 1e-9]
    parts = [picture(plots.prices, net, name, currency=currency) for name in shown]
    if zero := [title_of(name) for name in columns if name not in shown]:
        parts.append(paragraph(f"0 at every bus and in every period: {'; '.join(zero)}."))
    if "lmp" in columns:
        timed = bus.dropna(subset="lmp")["period"].nunique() > 1
        further = [plots.prices_over_time, plots.duration_curve] * timed + [plots.network]
        parts += [picture(plot, net, currency=currency) for plot in further]
    for kind, title in _BINDING.items():
        if kind not in tables or not len(priced := priced_branches(tables[kind])):
            continue
        keys = [name for name in ("et", "element", "name", "side") if name in priced]
        figures = {f"highest_{own}": (own, "max") for own in priced.filter(like="shadow_price")}
        groups = priced.groupby(keys, dropna=False)
        rows = groups.agg(periods=("period", "size"), **figures).reset_index()
        rows = rows.sort_values(list(figures), ascending=False)
        parts += [paragraph(title), table(rows, currency)]
    return parts


def _uncertainty(net: pandapowerNet, tables: Tables, actual: pandapowerNet | None) -> list[str]:
    sources = widest_sources(tables["uncertainty"])
    if tables["run"]["market"].iloc[0] == "security":  # which does not read it
        return []
    parts = [picture(plots.uncertainty, net, own, actual) for own in sources[:_MOST_SOURCES]]
    more = f"These are the {_MOST_SOURCES} widest of {len(sources)} sources."
    return [*parts, paragraph(more, "note")] if len(sources) > _MOST_SOURCES else parts


def _totals(scene: Scene) -> list[str]:
    parts = []
    for by in ("type", "zone"):
        rows = unit_totals(scene.tables, scene.elements, by).reset_index()
        if by == "type" or len(rows) > 1:
            parts += [paragraph(f"Producers and storage, by {by}:"), table(rows, scene.currency)]
    return parts


def _accounts(ledger: pd.DataFrame, currency: str) -> str:
    keys = ["et", "element"]
    amounts = totals(ledger, [*keys, "item"], "amount").unstack(fill_value=0.0)
    amounts.insert(0, "total", amounts.sum(axis=1, skipna=False))
    if "name" in ledger:
        amounts.insert(0, "name", ledger.groupby(keys)["name"].first())
    rows = amounts.sort_values("total", key=abs, ascending=False).reset_index()
    words = "Positive is received, and the largest come first. An empty cell has no price."
    title, opened = "Each account over the horizon", len(rows) <= _MOST_OPEN_ROWS
    return folded(title, rows, currency, opened) + paragraph(words, "note")


def _audit(audit: Report) -> list[str]:
    checked = pd.DataFrame(list(audit.checked.items()), columns=["checked", "how"])
    findings = [table(audit.findings)] if len(audit.findings) else []
    return [paragraph(repr(audit).splitlines()[0]), *findings, folded("Checks", checked)]


def _power_flow(net: pandapowerNet, ac: AcCheck) -> list[str]:
    violations = [] if ac.ok else [table(with_names(net, ac.tables)["violations"])]
    return [paragraph(repr(ac)), *violations, folded("Power flows", ac.summary)]
