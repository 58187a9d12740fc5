"""Profiles that leave values out: a game's own start, and those without shared variables."""

from collections.abc import Callable, Mapping, Sized
from typing import Any

import attrs
import numpy as np

from minep_core.errors import InputError
from minep_core.model.layout import Layout, Profile
from minep_core.numerics.arrays import Vector, as_bounds, as_vector, read_only


def checked_start(start: object, layout: Layout) -> Vector | None:
    """Flatten a game's own start, with NaN where it gives no value. None if it gives none."""
    place, x = "The game's 'start'", np.full(layout.size, np.nan)
    if not isinstance(start, Mapping):
        raise InputError(f"{place} must map players' names to strategies.")
    for name, strategy in start.items():
        size = layout.known_size(name, place)
        given = as_bounds(strategy, f"{place} of player {name!r}", size, np.inf)
        x[layout.slices[layout.index[name]]] = np.where(np.isfinite(given), given, np.nan)
    return None if np.isnan(x).all() else read_only(x)


def joined(profile: Mapping[str, Any], played: Layout, written: Layout, place: str) -> Vector:
    """Flatten strategies with or without their copies. Unknown shared variables are NaN.

    The profile may also hold the shared variables themselves, under their name.
    """
    copies, holder = played.copies, written.names[-1]
    assert copies is not None
    if not isinstance(profile, Mapping):
        return played.join(profile, place)
    own, tails = {holder: np.zeros(written.size_of(holder)), **profile}, []
    for name, span in zip(played.names, played.slices, strict=True):
        strategy, size = profile.get(name), written.size_of(name)
        is_listed = isinstance(strategy, Sized) and getattr(strategy, "ndim", 1) > 0
        if is_listed and size < len(profile[name]) == played.size_of(name):
            whole = as_vector(strategy, f"{place} of player {name!r}")
            own[name] = whole[:size]
            tails.append((slice(span.start + size, span.stop), whole[size:]))
    values = written.join(own, place)
    if holder not in profile:
        values[written.slices[-1]] = np.nan
    x = copies.as_played(values)
    for span, tail in tails:
        x[span] = tail
    return x


@attrs.frozen(eq=False)
class AsWritten:
    """A function of the profile as written, called with the profile as played."""

    function: Callable[[Profile], float]
    played: Layout
    written: Layout

    def __call__(self, profile: Profile) -> float:
        assert self.played.copies is not None
        x = joined(profile, self.played, self.written, "The profile")
        return self.function(self.written.split(self.played.copies.as_written(x)))
