"""Notes on options that were given, but do nothing without another."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from dpseg.settings.declare import flag
from dpseg.settings.picture import PRETRAINED, WITH_A_MODEL, Settings


class Saved(NamedTuple):
    """What matters here of a `--model`."""

    features: str
    supervised: bool


def spelt(given: Mapping[str, Any]) -> dict[str, str]:
    """The flag of each option that was given. A switch that is off by default counts only if on."""
    return {
        name: flag(f"no_{name}" if value is False else name)
        for name, value in given.items()
        if value is not None and not (value is False and getattr(Settings, name, None) is False)
    }


def idle_notes(
    given: Mapping[str, Any],
    settings: Settings,
    *,
    marked: bool,
    shared: bool = False,
    model: Saved | None = None,
) -> Iterator[str]:
    """`given` has the options as the user gave them, with None for the others."""
    flags, features = spelt(given), model.features if model else settings.features
    if model and (unused := [flags[name] for name in flags if name not in WITH_A_MODEL]):
        yield f"--model fits nothing, so it ignores {', '.join(unused)}"
    if settings.weights is not None and features != PRETRAINED:
        yield f"--weights does nothing without --features {PRETRAINED}, or a model of those"
    if settings.match_exposure and not (shared or model):
        yield (
            "--match-exposure needs --shared-palette or --model; "
            "alone, it only keeps each image's exposure in its model"
        )
    if model and settings.discover and (model.supervised or not marked):
        needs = "a new fit" if model.supervised else "--marks"
        yield f"--discover does nothing with this --model; it needs {needs}"
    if not model and marked and features == "texture":
        yield "--features texture changes the groups only without --marks, which see texture anyway"
    if not model and "space" in flags and features != "colour":
        yield f"--space changes the classes only with --features colour, and not {features}"
