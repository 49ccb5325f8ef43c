"""The fields of a `.m` case file. Assignments are read; nothing in the file is run."""

from typing import Any

import numpy as np

from pp_robust_converters.readers.matpower.arithmetic import Arithmetic
from pp_robust_converters.readers.matpower.columns import INDEX_FUNCTIONS
from pp_robust_converters.readers.matpower.tokens import Token, Tokens

_SEPARATORS = (";", ",", "\n")
_BLOCKS = ("if", "for", "parfor", "while", "switch", "try")
_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch", "endfunction")


def read_m_fields(text: str, source: str) -> dict[str, Any]:
    """The case's fields by name. A nested field has a dotted name, as "reserves.req"."""
    tokens = Tokens(text, source)
    reader = _Statements(tokens)
    try:
        reader.read()
    except RecursionError:
        tokens.refuse("The brackets are nested too deeply. Give the number.")
    return reader.fields()


class _Statements:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self._known: dict[str, Any] = {}
        self._arithmetic = Arithmetic(tokens, self._known)
        self._outputs = ["mpc"]

    def read(self) -> None:
        self._skip_separators()
        if self._accept_word("function"):
            self._header()
        while self._skip_separators().kind != "eof" and not self._accept_word("return"):
            if self._accept_word("end", "endfunction"):
                self._skip_separators()
                self._tokens.expect("eof")
            else:
                self._statement()
                self._tokens.expect(*_SEPARATORS, "eof")

    def fields(self) -> dict[str, Any]:
        if len(self._outputs) > 1:  # format version 1 returns each table by itself
            names = ["baseMVA", "bus", "gen", "branch", "areas", "gencost"]
            pairs = zip(names, self._outputs, strict=False)
            return {"version": "1"} | {name: self._known.get(own) for name, own in pairs}
        prefix = self._outputs[0] + "."
        return {
            name.removeprefix(prefix): value
            for name, value in self._known.items()
            if name.startswith(prefix)
        }

    def _header(self) -> None:
        self._outputs = self._targets()
        self._tokens.expect("=")
        # MATLAB goes by the file's name, so the name here may hold anything, such as a hyphen.
        while self._tokens.next.kind not in (*_SEPARATORS, "eof"):
            self._tokens.take()

    def _targets(self) -> list[str]:
        if not self._tokens.accept("["):
            return [self._tokens.expect("name").value]
        names = [self._tokens.expect("name", "~").value]
        while self._tokens.expect(",", "]").kind == ",":
            names.append(self._tokens.expect("name", "~").value)
        return names

    def _statement(self) -> None:
        if self._accept_word("define_constants"):
            for constants in INDEX_FUNCTIONS.values():
                self._define(list(constants), constants)
        elif self._accept_word("if"):
            self._skip_disabled_block()
        elif self._tokens.next.kind == "[":
            self._column_names()
        else:
            self._assignment()

    def _column_names(self) -> None:
        names = self._targets()
        self._tokens.expect("=")
        constants = INDEX_FUNCTIONS.get(self._tokens.expect("name").value, {})
        if len(names) > len(constants):
            self._tokens.refuse_code()
        self._define(names, constants)

    def _define(self, names: list[str], constants: dict[str, int]) -> None:
        for name, number in zip(names, constants.values(), strict=False):
            self._known[name] = np.array([[float(number)]])

    def _assignment(self) -> None:
        name = self._tokens.expect("name").value
        if self._tokens.accept("("):
            self._assign_cells(self._arithmetic.numbers(self._known.get(name)))
            return
        if any(known.startswith(name + ".") for known in self._known):
            self._tokens.refuse_code()
        self._tokens.expect("=")
        value = self._arithmetic.value()
        self._known[name] = value if isinstance(value, str) else value.copy()

    def _assign_cells(self, table: Any) -> None:
        cells = self._arithmetic.cells(table)
        self._tokens.expect("=")
        value = self._arithmetic.numbers(self._arithmetic.value())
        target = table[cells]
        if value.size != 1 and value.squeeze().shape != target.squeeze().shape:
            self._tokens.refuse_code()
        table[cells] = value.item() if value.size == 1 else value.reshape(target.shape)

    def _skip_disabled_block(self) -> None:
        """Pass over `if 0 ... end`, with which some cases keep an option switched off."""
        line = self._tokens.next.line
        condition = self._arithmetic.numbers(self._arithmetic.value())
        if condition.any() or not self._tokens.accept(*_SEPARATORS):
            self._tokens.refuse_code(line)
        blocks, brackets = 1, 0
        while blocks:
            token = self._tokens.take()
            brackets += (token.kind in "([{") - (token.kind in ")]}")
            word = token.value if token.kind == "name" and not brackets else ""
            if token.kind == "eof" or (blocks == 1 and word in ("else", "elseif")):
                self._tokens.refuse_code(line)
            blocks += (word in _BLOCKS) - (word in _ENDS)

    def _accept_word(self, *words: str) -> Token | None:
        token = self._tokens.next
        return self._tokens.take() if token.kind == "name" and token.value in words else None

    def _skip_separators(self) -> Token:
        while self._tokens.accept(*_SEPARATORS):
            pass
        return self._tokens.next
