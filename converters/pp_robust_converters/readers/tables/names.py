"""The elements that a file's headers and names stand for."""

from collections.abc import Iterable, Mapping

from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.readers.tables.sheet import Cell
from pp_robust_converters.readers.tables.units import split_unit
from pp_robust_converters.store.frames import ElementFinder, label_text

Columns = Mapping[str, int | str | None] | None


class Names:
    """Finds elements by the file's own words, after the user's `renamed` ones."""

    def __init__(self, finder: ElementFinder, renamed: Columns) -> None:
        if not isinstance(renamed, Mapping | None):
            raise InputError("columns must be a dict, such as {'Zone A': 0, 'Total': None}.")
        self.finder = finder
        self._given = {_folded(old): old for old in renamed or {}}
        self._renamed = {_folded(old): new for old, new in (renamed or {}).items()}
        self.chosen = [new for new in self._renamed.values() if new is not None]

    def skips(self, cell: Cell) -> bool:
        return self.renames(cell) and self._renamed[self._key(cell)] is None

    def renames(self, cell: Cell) -> bool:
        return self._key(cell) in self._renamed

    def label(self, cell: Cell) -> str:
        """The index or name that a cell gives, which may be what is left without its unit."""
        if self.renames(cell):
            return label_text(self._renamed[self._key(cell)])
        spellings = [label_text(cell), *split_unit(cell)[1]]
        return next((own for own in spellings if self.finder.matches(own)), spellings[0])

    def matches(self, cell: Cell) -> list[int]:
        return [] if self.skips(cell) else self.finder.matches(self.label(cell))

    def is_element_name(self, text: str) -> bool:
        return bool(self.finder.matches(text))

    def is_meant(self, cell: Cell) -> bool:
        """Whether the cell is an element, or the user has said that it is one."""
        return bool(self.matches(cell)) or (self.renames(cell) and not self.skips(cell))

    def find(self, cell: Cell, place: str, hint: str = "") -> int:
        try:
            return self.finder.find(self.label(cell), place, "Give match='index' or match='name'.")
        except InputError as error:
            own = label_text(cell)
            raise InputError(
                f"{error} To skip it, give columns={{{own!r}: None}} or skip_unknown=True; to read "
                f"it, give its element in place of None.{hint}"
            ) from None

    def check_used(self, cells: Iterable[Cell], place: str) -> None:
        """Refuse a renaming of something that is not among the file's `cells`."""
        known = list(dict.fromkeys(cells))
        for key in self._renamed.keys() - set(map(self._key, known)):
            hint = suggest(self._given[key], [label_text(cell) for cell in known[:50]])
            raise InputError(f"columns names {self._given[key]!r}, which {place} lacks. {hint}")

    def _key(self, cell: Cell) -> str:
        if not self._renamed:
            return ""
        spellings = [_folded(own) for own in (cell, *split_unit(cell)[1])]
        return next((own for own in spellings if own in self._renamed), spellings[0])


def _folded(label: object) -> str:
    return " ".join(label_text(label).casefold().split())
