"""What MkDocs needs beyond its plugins, so that the site loads nothing from elsewhere."""

import html
import os
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
_LINK = re.compile(r"\]\((\.\./[^)#]+)\)")
_PAGE = re.compile(r"docs/([\w/]+)\.md")
_MATH = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def _outside(page: File, link: str) -> str | None:
    """The path in the repository, if the link leads to a file that is not in docs/."""
    target = (ROOT / "docs" / page.src_uri).parent.joinpath(link).resolve()
    if target.is_relative_to(ROOT / "docs") or not target.is_file():
        return None
    return target.relative_to(ROOT).as_posix()


def on_files(files: Any, config: Any) -> Any:
    """The examples that a page links to go into the site."""
    for page in list(files.documentation_pages()):
        for link in _LINK.findall(page.content_string):
            if (path := _outside(page, link)) and not files.get_file_from_path(path):
                files.append(File.generated(config, path, abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    def moved(found: re.Match[str]) -> str:
        path = _outside(page.file, found[1])
        folder = Path(page.file.src_uri).parent
        return f"]({Path(os.path.relpath(path, folder)).as_posix()})" if path else found[0]

    return _LINK.sub(moved, markdown)


def on_page_content(content: str, page: Any, **_: Any) -> str:
    """Equations become MathML, which a browser sets by itself, and a docstring's page a link."""

    def typeset(found: re.Match[str]) -> str:
        if found[1] == "span":
            return str(convert(html.unescape(found[2])))
        formula = convert(html.unescape(found[2]), display="block")
        return f'<div style="overflow-x: auto; padding: .3em 0; font-size: 1.1em">{formula}</div>'

    if page.file.src_uri == "api.md":
        content = _PAGE.sub(_linked, content)
    return _MATH.sub(typeset, content)


def _linked(found: re.Match[str]) -> str:
    if not (ROOT / found[0]).is_file():
        raise FileNotFoundError(f"A docstring names {found[0]}, which does not exist.")
    return f'<a href="{found[1]}.html">{found[1]}</a>'
