"""The one warning of a run: what was assumed, and what was given but not read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pp_robust.notes.unread_options import option_notes
from pp_robust.options import Options
from pp_robust_converters.model import MarketModel
from pp_robust_converters.net.other_names import other_names
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.toolbox import toolbox_notes
from pp_robust_converters.net.unread import describe, find_unread


@dataclass
class Notes:
    """`by_subject` has the sentences that may name other elements on each day of a study."""

    tables: Tables
    model: MarketModel
    options: Options
    given: Mapping[str, Any]
    by_subject: dict[str, str]

    def sentences(self) -> list[str]:
        return [
            *toolbox_notes(self.tables.net),
            *self.of_inputs(),
            *describe(find_unread(self.tables)),
            *self.by_subject.values(),
        ]

    def of_inputs(self, next_market: str | None = None) -> list[str]:
        """All but the unread inputs. A `next_market` of the same study reads its own options."""
        return [
            *self.tables.assumed,
            *other_names(self.tables),
            *option_notes(self.tables, self.model, self.options, self.given, next_market),
        ]
