"""A picture's groups: from its marks, a saved model or a new fit; then named and sieved."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dpseg.errors import SettingError
from dpseg.groups import choice
from dpseg.groups.base import Grouping
from dpseg.groups.names import joined, names_for
from dpseg.groups.sieve import sieve
from dpseg.pipeline.analysis import Analysis
from dpseg.pipeline.model import Model
from dpseg.settings import Settings, flag

if TYPE_CHECKING:
    from dpseg.groups.marks import Marks


class Grouped(NamedTuple):
    model: Model  # With its groups and their names
    grouping: Grouping | None = None
    names: tuple[str | None, ...] = ()  # In order of id
    notes: tuple[str, ...] = ()


def group(analysis: Analysis, settings: Settings, marks: "Marks | None", threads: int) -> Grouped:
    model, seen = analysis.model, analysis.evidence(marks, threads)
    if not settings.groups:
        return Grouped(model)
    # Marks replace saved automatic groups. A model that marks taught stays as it is, so that its
    # ids hold across a folder, and further marks steer only their own picture.
    if model.groups and (marks is None or model.groups.model.supervised):
        grouping = model.groups.model.label(seen, settings)
        grouping = replace(grouping, notes=(*model.weight_warnings(), *grouping.notes))
        return _finished(model, grouping, settings, own_fit=False)
    if marks is not None or analysis.trace is not None:
        chosen, grouping = choice.fit(seen, settings)
        return _finished(model.with_groups(chosen), grouping, settings, own_fit=marks is None)
    for name in ("names", "objects"):
        if getattr(settings, name) is not None:
            raise SettingError(f"{flag(name)} needs groups, and the model holds none")
    return Grouped(model, notes=("the model holds no groups; fit it again to get them",))


def _finished(model: Model, grouping: Grouping, settings: Settings, own_fit: bool) -> Grouped:
    """An `own_fit`'s groups are numbered by their sieved shares, and the empty ones are dropped."""
    count, notes = len(grouping.counts), list(grouping.notes)
    if settings.group_count not in (None, count):
        notes.append(f"--groups {settings.group_count} is not possible; the nearest is {count}")
    sieved = sieve(grouping, settings.patch_size)
    emptied = count - int(np.count_nonzero(sieved.counts)) if own_fit else 0
    discovered = grouping.marked.count(False) if any(grouping.marked) else 0
    given, on_names = names_for(count, settings.names, model.names, discovered + emptied)
    if count == model.group_count:  # `--groups` may have cut a saved model elsewhere.
        model = replace(model, names=given if any(given) else ())

    grouping, names = joined(grouping, given)
    grouping = sieved if len(names) == count else sieve(grouping, settings.patch_size)
    if own_fit and (left := len(np.trim_zeros(grouping.counts, "b"))) < len(names):
        notes.append(f"--min-size {settings.min_size} leaves {left} of {len(names)} groups")
        counts, colours, names = grouping.counts[:left], grouping.colours[:left], names[:left]
        grouping = replace(grouping, counts=counts, colours=colours, numbers=(), marked=())
    return Grouped(model, grouping, names, (*notes, *on_names))
