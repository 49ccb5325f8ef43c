"""What a day of a simulation warns of. An input is read if either of its markets reads it."""

from pp_robust.notes.unread_options import idle_options, unread_options
from pp_robust.notes.warning import Notes
from pp_robust.options import Options
from pp_robust.studies.simulation.settings import Settings
from pp_robust_converters.model import MarketModel
from pp_robust_converters.net.other_names import other_names
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.unread import describe, unread_in_both


def day_notes(
    day_ahead: Notes, actual: Tables, model: MarketModel, rolling: Options, settings: Settings
) -> dict[str, str]:
    """Sentences by subject, so that each is told once."""
    sentences = [
        *day_ahead.of_inputs(next_market="real_time"),
        *actual.assumed,
        *other_names(actual),
        *describe(unread_in_both(day_ahead.tables, actual)),
        *idle_options(rolling, settings.real_time, len(model.sources) > 0),
    ]
    if not rolling.uncertainty_scale:
        names = [own for own in ("budget", "policy_memory") if own in settings.real_time]
        advice = "Real time is deterministic unless its options include uncertainty_scale."
        sentences += unread_options(rolling, names, advice)
    return {own: own for own in sentences} | day_ahead.by_subject
