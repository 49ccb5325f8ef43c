"""`explore`: the page, as a file or in a notebook."""

import base64
import html
import json
import os
import re
import zlib
from dataclasses import dataclass
from importlib import resources
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pandapower import pandapowerNet

from pp_robust.presentation.content.scene import Scene
from pp_robust.presentation.explorer.data import page_data
from pp_robust.presentation.explorer.reasons import price_reasons
from pp_robust.presentation.names import printable
from pp_robust_converters.errors import InputError, warn_of
from pp_robust_converters.readers.files import as_path, check_file, written
from pp_robust_converters.store.settings import check_net

_SCRIPTS = ("common.js", "map.js", "branches.js", "buses.js", "panel.js", "charts.js", "main.js")


@dataclass(frozen=True, repr=False)
class Explorer:
    """The interactive page, whose text is `html`. A notebook shows it in a frame."""

    html: str

    def __repr__(self) -> str:
        return "An interactive page. A notebook shows it; elsewhere, give explore a path."

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 900px; border: 0"
        return (
            f'<iframe title="pp_robust explorer" sandbox="allow-scripts allow-downloads" '
            f'style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'
        )


def explore(
    net: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    simulation: Any = None,
    title: str | None = None,
    currency: str | None = None,
) -> Explorer | Path:
    """An interactive price map with a slider over the periods, as one page that works offline.

    Parameters
    ----------
    net : pandapowerNet or Simulation
        A net that was cleared in any market, or what `simulate` returned. It is not changed.
    path : str or Path, optional
        The .html file to write. Without it, a notebook shows the page.
    simulation : Simulation, optional
        Show this, with the names and places that `net` has now.
    title : str, optional
        The page's heading. The default is the net's name.
    currency : str, optional
        Such as "EUR", for the labels. The default is `net["currency"]`.

    Returns
    -------
    Path or Explorer
        The file, or else the page. See docs/explorer.md.

    Raises
    ------
    InputError
        If the net has no results, or the file cannot be written.

    Examples
    --------
    >>> net = pp_robust.cases.three_bus()
    >>> result = pp_robust.clear(net)
    >>> path = pp_robust.explore(net, "day.html")
    """
    target = None if path is None else as_path(path)
    if target is not None:
        check_explorer(target)
    if simulation is None and _is_simulation(net):
        net, simulation = None, net
    else:
        check_net(net)
    if simulation is not None and not _is_simulation(simulation):
        kind = type(simulation).__name__
        raise InputError(f"simulation is a {kind}. Give what pp_robust.simulate returns.")
    reasons, note = None, "A simulation keeps its prices, but not their parts."
    if simulation is not None:
        scene = Scene.of_simulation(simulation, net, currency)
    else:
        scene = Scene.of_net(net, currency)
    data = page_data(scene)
    if simulation is None:
        try:
            reasons, note = price_reasons(net, scene), ""
        except InputError as error:
            note = f"The prices are not explained. {error}"
            warn_of(note)
    named = title or (net.name if isinstance(net, pandapowerNet) else None)
    page = _filled(str(named or scene.heading), data | {"reasons": reasons, "noReasons": note})
    if target is None:
        return Explorer(page)
    with written(target) as draft:
        draft.write_text(page, encoding="utf-8")
    return target


def check_explorer(path: Path) -> None:
    check_file(path, "The page", ".html")


def _is_simulation(source: Any) -> bool:
    return not isinstance(source, pandapowerNet) and hasattr(source, "statement")


def _filled(title: str, data: dict[str, Any]) -> str:
    """The data is packed, so that no name can be read as markup."""
    from plotly.offline import get_plotlyjs

    def read(name: str) -> str:
        return (resources.files(__package__) / name).read_text(encoding="utf-8")

    packed = zlib.compress(json.dumps(data, allow_nan=False, separators=(",", ":")).encode(), 4)
    parts = {
        "title": html.escape(printable(title)),
        "version": version("pp_robust"),
        "style": read("style.css"),
        "data": base64.b64encode(packed).decode(),
        "plotly": get_plotlyjs(),
        "script": "\n".join(map(read, _SCRIPTS)),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], read("page.html"))
