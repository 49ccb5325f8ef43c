"""Whether a series that is being read fits the periods that a net has so far."""

import numbers

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError
from pp_robust_converters.store.profiles import Profiles, stored_profiles
from pp_robust_converters.store.settings import read_options


def stored_seconds(net: pandapowerNet) -> float:
    """By the stored option, else by the timestamps of the net's profiles, else an hour."""
    minutes = read_options(net).get("period_minutes")
    if isinstance(minutes, numbers.Real):
        return 60 * float(minutes)
    return 60 * (_profiles(net).minutes or 60)


def length_note(net: pandapowerNet, index: pd.Index, seconds: float, place: str) -> list[str]:
    """A note if periods of `seconds` would get another length, for want of two timestamps."""
    if len(index) > 1 and isinstance(index[0], pd.Timestamp):
        return []
    stored = stored_seconds(net)
    if stored == seconds:
        return []
    return [
        f"The periods of {place} last {seconds / 60:g} minutes, which the profile cannot show, and "
        f"the net's last {stored / 60:g}. Give the market period_minutes={seconds / 60:g}."
    ]


def zone_note(
    net: pandapowerNet, index: pd.Index, place: str, replaced: tuple[str, str] | None = None
) -> list[str]:
    """A note if only one of `index` and the net's other profiles has a time zone."""
    profiles = _profiles(net)
    if not profiles.times or set(profiles.frames) == {replaced}:
        return []
    if not isinstance(index[0], pd.Timestamp):
        return []
    if (index[0].tzinfo is None) == (pd.Timestamp(profiles.times[0]).tzinfo is None):
        return []
    return [
        f"Of {place} and the net's profiles, only one has a time zone, so the other's times are "
        "taken as UTC. Give timezone for both."
    ]


def _profiles(net: pandapowerNet) -> Profiles:
    try:
        return stored_profiles(net)
    except InputError:  # they are being replaced one by one
        return Profiles({})
