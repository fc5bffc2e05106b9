"""Choose the group model: for one picture, for a folder, or from a saved record."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dpseg.classes import Classes
from dpseg.features import Extractor, FeatureMap
from dpseg.groups.base import Evidence, Grouping, GroupModel
from dpseg.groups.dendrogram import AutomaticModel, ranks
from dpseg.groups.pixels.model import PixelModel
from dpseg.groups.regions.model import HistogramModel, TokenModel
from dpseg.groups.sieve import sieve
from dpseg.groups.unit import region_odds
from dpseg.settings import Settings

_MARGIN = 1.0  # Log odds. Set by hand: regions harm a micrograph more than pixels harm a photo.

Summary = dict[type[GroupModel], Any]  # One picture, as each of its candidates summarises it


class Choice(NamedTuple):
    model: GroupModel
    fallback_from: str | None = None  # A model that was preferred, but could not give the groups


def candidates(features: FeatureMap, marked: bool) -> tuple[type[GroupModel], ...]:
    """The models that suit a picture, the preferred one first. The last one never declines."""
    extractor, picture = features.extractor, features.picture
    if marked:
        return (_mark_model(),)
    if picture.slices > 1 or picture.spatial.excerpt:  # Neither has a merge tree.
        return (PixelModel,)
    if extractor.pretrained:
        return TokenModel, PixelModel
    # Features of a neighbourhood blur the borders, which regions make sharp again.
    if not extractor.pointwise or region_odds(picture) > _MARGIN:
        return HistogramModel, PixelModel
    return (PixelModel,)


def fit(seen: Evidence, settings: Settings) -> tuple[Choice, Grouping]:
    """One picture's own groups. Automatic ones are numbered by the shares that the sieve leaves."""
    kinds = candidates(seen.features, seen.marks is not None)
    model, grouping = next(filter(None, (kind.fit(seen, settings) for kind in kinds)))
    if isinstance(model, AutomaticModel):
        sizes = sieve(grouping, settings.patch_size).counts
        model, grouping = model.ranked(sizes), grouping.renumbered(ranks(sizes))
    return _choice(model, kinds), grouping


def summarise(seen: Evidence, settings: Settings, marked: bool) -> Summary:
    """What a picture tells a shared fit. `marked` says whether any of the pictures has marks."""
    return {kind: kind.summarise(seen, settings) for kind in candidates(seen.features, marked)}


def fit_shared(summaries: Sequence[Summary], classes: Classes, settings: Settings) -> Choice:
    """The preferred model that suits most of the pictures. Only those pictures count."""
    votes = Counter(kind for summary in summaries for kind in summary)
    kinds = [kind for kind in max(summaries, key=len) if 2 * votes[kind] > len(summaries)]

    def attempt(kind: type[GroupModel]) -> GroupModel | None:
        parts = _parts(summaries, kind)
        enough = 2 * len(parts) > len(summaries)
        return kind.fit_shared(parts, classes, settings) if enough else None

    return _choice(next(filter(None, map(attempt, kinds))), kinds)


def shares(model: GroupModel, summaries: Sequence[Summary]) -> np.ndarray:
    """(pictures, groups) under an automatic model, of the pictures that it was fitted to."""
    assert isinstance(model, AutomaticModel)
    return np.array([model.shares(part) for part in _parts(summaries, type(model))])


def names(choice: Choice | None) -> tuple[str, ...]:
    """That come with the groups, in order of id. Only marks can give any."""
    return getattr(choice.model, "names", ()) if choice else ()


def record(choice: Choice | None) -> dict[str, Any]:
    """The keys of a saved model that hold its groups."""
    keys: dict[str, Any] = {"groups": None, "marks": None}
    if choice:
        keys["marks" if choice.model.supervised else "groups"] = choice.model.record()
    return keys | {"fallback_from": choice and choice.fallback_from}


def from_record(record: dict[str, Any], extractor: Extractor) -> Choice | None:
    """Raises KeyError, TypeError, IndexError or ValueError if the record is damaged."""
    kind: type[GroupModel] = PixelModel
    if stored := record.get("marks"):
        kind = _mark_model()
    elif not (stored := record.get("groups")):
        return None
    elif stored.get("unit") == "region":
        kind = TokenModel if extractor.pretrained else HistogramModel
    if (preferred := record.get("fallback_from")) not in (
        None,
        TokenModel.name,
        HistogramModel.name,
    ):
        raise ValueError("'fallback_from' is unknown")
    return Choice(kind.from_record(stored, extractor.dimensions), preferred)


def _choice(model: GroupModel, kinds: Sequence[type[GroupModel]]) -> Choice:
    return Choice(model, None if isinstance(model, kinds[0]) else kinds[0].name)


def _parts(summaries: Sequence[Summary], kind: type[GroupModel]) -> list[Any]:
    return [part for summary in summaries if (part := summary.get(kind)) is not None]


def _mark_model() -> type[GroupModel]:
    from dpseg.groups.marks import MarkModel  # It needs scipy, which the default command does not.

    return MarkModel
