"""The text of a `.m` file as tokens, by MATLAB's rules for comments, quotes and spaces."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple, NoReturn

from pp_robust_converters.errors import InputError

_TOKEN = re.compile(
    r"""(?P<space>[^\S\n]+|\.\.\.[^\n]*\n?)
    |(?P<comment>[%\#][^\n]*)
    |(?P<number>(?:[0-9]+(?:\.(?![*/^]|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)
    |(?P<name>[A-Za-z]\w*(?:\.[A-Za-z]\w*)*)
    |(?P<symbol>\.[*/^]|.|\n)""",
    re.VERBOSE,
)
_TEXT = re.compile(r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\"""")
_PLAIN_ROW = re.compile(r"([-+0-9.eEInf \t,]++)(?:;?[ \t]*+(?:%[^\n]*+)?\n|;|(?=\]))")
_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_TIGHT_COMMA, _SPACED_CELLS = re.compile(r"\d,\d"), re.compile(r"\d[ \t]+-?\d")
_ENDS_VALUE = {"number", "name", "text", ")", "]", "}", "'"}
_STARTS_VALUE = {"number", "name", "text", "(", "[", "{"}


class Token(NamedTuple):
    """`kind` is "number", "name", "text", "row" (a table's row of plain numbers) or a symbol."""

    kind: str
    value: Any
    line: int


class Tokens:
    """A stream with one token of look-ahead, which ends with the kind "eof"."""

    def __init__(self, text: str, source: str) -> None:
        self._text, self._source = _without_block_comments(text) + "\n", source
        self._stream = self._scan()
        self.next = next(self._stream)

    def take(self) -> Token:
        token, self.next = self.next, next(self._stream, self.next)
        return token

    def accept(self, *kinds: str) -> Token | None:
        return self.take() if self.next.kind in kinds else None

    def expect(self, *kinds: str) -> Token:
        return self.accept(*kinds) or self.refuse_code()

    def refuse_code(self, line: int | None = None) -> NoReturn:
        self.refuse(
            "This is neither a table nor arithmetic on one, and a case file is never run. Correct "
            "the line, or load the case in MATPOWER and write it out with savecase.",
            line,
        )

    def refuse(self, message: str, line: int | None = None) -> NoReturn:
        line = line or self.next.line
        shown = " ".join(self._text.split("\n", line)[line - 1].split())
        shown = shown if len(shown) <= 80 else shown[:77] + "..."
        raise InputError(f"{self._source}, line {line}: {shown!r}. {message}")

    def _scan(self) -> Iterator[Token]:
        text, at, line = self._text, 0, 1
        opened: list[Token] = []
        last, spaced = "\n", False
        while at < len(text):
            in_table = bool(opened) and opened[-1].kind != "("
            if in_table and last in "[;\n" and (row := self._plain_row(at, line)):
                yield Token("row", row[0], line)
                at, last = row[1], ";"
                line += text[at - 1] == "\n"
                continue
            quotes = last not in _ENDS_VALUE or (spaced and in_table)
            kind, word = _word(text, at, quotes)
            at += len(word)
            if kind not in ("space", "comment"):
                # In a table, "1 -2" is two cells and "1 - 2" is one.
                starts = kind in _STARTS_VALUE or (kind in "+-" and not text[at].isspace())
                if in_table and spaced and starts and last in _ENDS_VALUE:
                    yield Token(",", ",", line)
                token = Token(kind, _value(kind, word), line)
                yield token
                if kind in "([{":
                    opened.append(token)
                elif kind in ")]}" and opened:
                    opened.pop()
                last = kind
            spaced = kind == "space"
            line += word[-1] == "\n"
        if opened:
            self.refuse("This bracket is never closed. Is the file cut short?", opened[0].line)
        yield Token("eof", "", line)

    def _plain_row(self, at: int, line: int) -> tuple[list[float], int] | None:
        """A row of plain numbers and its end: nearly all of a large file, so read at one go."""
        match = _PLAIN_ROW.match(self._text, at)
        if not match:
            return None
        row = match[1]
        if "," in row:
            if _TIGHT_COMMA.search(row) and _SPACED_CELLS.search(row):
                self.refuse("A comma separates cells. Write decimals with a point.", line)
            if not all(cell.strip() for cell in row.split(",")[:-1]):
                self.refuse("A cell is empty. Give a number.", line)
        try:
            return list(map(float, row.replace(",", " ").split())), match.end()
        except ValueError:
            return None


def _word(text: str, at: int, quotes: bool) -> tuple[str, str]:
    """The kind and text of the next token. Straight after a value, a quote transposes it."""
    if quotes and (match := _TEXT.match(text, at)):
        return "text", match[0]
    match = _TOKEN.match(text, at)
    assert match and match.lastgroup  # any character is a symbol
    return match[0] if match.lastgroup == "symbol" else match.lastgroup, match[0]


def _value(kind: str, word: str) -> Any:
    if kind == "number":
        return float(word.lower().replace("d", "e"))
    return word[1:-1].replace(word[0] * 2, word[0]) if kind == "text" else word


def _without_block_comments(text: str) -> str:
    """Blank out what is between "%{" and "%}", and keep the line numbers."""
    parts, depth, start = [], 0, 0
    if "%{" in text or "#{" in text:
        for mark in _BLOCK_MARK.finditer(text):
            piece, start = text[start : mark.start()], mark.start()
            parts.append("\n" * piece.count("\n") if depth else piece)
            depth = depth + 1 if mark[1] == "{" else max(depth - 1, 0)
    return "".join(parts) + ("" if depth else text[start:])
