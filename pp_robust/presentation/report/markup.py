"""Pieces of HTML. Whatever goes in as text comes out escaped."""

import base64
import html
import io
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from pp_robust.presentation.names import printable

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; margin: 0 auto;
  max-width: 62rem; padding: 1.5rem; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 1.7rem; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc; font-size: 1.25rem; }
nav a { margin-right: 1rem; color: #05a; display: inline-block; }
dl { display: flex; flex-wrap: wrap; gap: .6rem; }
dl div { background: #f2f4f7; border-radius: 6px; padding: .5rem .9rem; }
dt, footer, .note { color: #555; font-size: .85rem; }
dd { margin: 0; font-size: 1.1rem; font-weight: 600; }
img { display: block; max-width: 100%; margin: 1.2rem 0; break-inside: avoid; }
.rows { overflow-x: auto; margin: .5rem 0 1rem; }
table { border-collapse: collapse; font-size: .85rem; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .6rem; text-align: right; white-space: nowrap; }
th { background: #e6e9ef; white-space: normal; overflow-wrap: normal; vertical-align: bottom; }
tbody tr:nth-child(even) { background: #f7f8fa; }
.text { text-align: left; }
.long { text-align: left; white-space: normal; min-width: 12rem; }
summary { cursor: pointer; padding: .2rem 0; }
footer { margin-top: 2rem; }
@media print { nav { display: none; } table { font-size: .6rem; } }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def text(value: object) -> str:
    return html.escape(printable(str(value)))


def paragraph(words: str, kind: str = "") -> str:
    return f'<p class="{kind}">{text(words)}</p>'


def page(title: str, head: str, sections: Mapping[str, list[str]], footer: str) -> str:
    shown = {name: parts for name, parts in sections.items() if parts}
    links = "".join(f'<a href="#s{at}">{text(name)}</a>' for at, name in enumerate(shown))
    body = "\n".join(
        f'<h2 id="s{at}">{text(name)}</h2>\n' + "\n".join(parts)
        for at, (name, parts) in enumerate(shown.items())
    )
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{text(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n"
        f"<h1>{text(title)}</h1>\n{head}\n<nav>{links}</nav>\n{body}\n"
        f"<footer>{text(footer)}</footer>\n</body>\n</html>\n"
    )


def figures(values: Mapping[str, str]) -> str:
    items = (
        f"<div><dt>{text(name)}</dt><dd>{text(own)}</dd></div>" for name, own in values.items()
    )
    return f"<dl>{''.join(items)}</dl>"


def picture(plot: Callable[..., Any], *arguments: Any, **more: Any) -> str:
    """As an SVG image, whose text the browser sets, so that names in any script can be read."""
    from matplotlib import style
    from matplotlib.figure import Figure

    drawn = io.BytesIO()
    settings = {"svg.fonttype": "none", "svg.hashsalt": "pp_robust"}
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(layout="constrained")
        figure.set_label("pp_robust")
        ax = plot(*arguments, ax=figure.subplots(), **more)
        title = ax.get_title("left").replace(r"\$", "$")
        figure.savefig(drawn, format="svg", dpi=150, metadata={"Date": None})
    data = base64.b64encode(drawn.getvalue()).decode()
    return f'<img alt="{text(title)}" src="data:image/svg+xml;base64,{data}">'
