"""Options in named groups. An option left out stays None, so the settings supply its default."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from dpseg import settings
from dpseg.errors import SettingError
from dpseg.settings import MixtureSettings, Settings

Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path, readable=False)
_GROUPS = ("Everyday", "Groups", "Regions", "Picture", "Many images", "Chain", "Model")


class Option(click.Option):
    def __init__(self, *arguments: Any, group: str, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.group = group


class Command(click.Command):
    """A command whose help lists the options group by group."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [param for param in self.get_params(ctx) if isinstance(param, click.Option)]
        for group in _GROUPS:
            members = [p for p in options if getattr(p, "group", _GROUPS[0]) == group]
            rows = [row for member in members if (row := member.get_help_record(ctx))]
            if rows:
                with formatter.section(group):
                    formatter.write_dl(rows, col_max=24)


def option(group: str, names: str, text: str, shown: object = None, **keywords: Any) -> Decorator:
    """`shown` is the default that the help names."""
    text = text if shown is None else f"{text}  [default: {shown}]"
    return click.option(*names.split(), cls=Option, group=group, help=text, **keywords)


def _number(group: str, name: str, kind: type, text: str, shown: object = None) -> Decorator:
    field = name[2:].replace("-", "_")
    shown = shown or getattr(MixtureSettings, field, None)
    shown = getattr(Settings, field, None) if shown is None else shown
    return option(group, name, text, shown, type=kind, metavar="N" if kind is int else "X")


def _choice(group: str, name: str, choices: tuple[str, ...], text: str) -> Decorator:
    listed = f"{text} One of {', '.join(choices)}."
    return option(group, name, listed, choices[0], type=click.Choice(choices), metavar="NAME")


def _number_or_word(
    group: str, name: str, kind: type, word: str, text: str, shown: object
) -> Decorator:
    def parse(given: str) -> Any:
        try:
            return kind(given)
        except ValueError:
            return given  # The settings check it.

    metavar = f"{'N' if kind is int else 'X'}|{word}"
    return option(group, name, text, shown, type=parse, metavar=metavar)


def _all(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def output(default: str) -> Decorator:
    text = "Where results go."
    return _all(
        option("Everyday", "-o --out", text, default, type=PATH, default=default, metavar="DIR"),
        _number("Everyday", "--seed", int, "The same seed gives the same result."),
        _number("Everyday", "--threads", int, "How many to use in all.", "one a core"),
        option("Everyday", "-q --quiet", "Print only errors.", is_flag=True),
    )


mixture = _all(
    option("Everyday", "--json as_json", "Print a line of JSON an input on stdout.", is_flag=True),
    _number_or_word(
        "Everyday",
        "--iters",
        int,
        "auto",
        "Iterations of each chain, burn-in included; auto runs until the chains agree.",
        MixtureSettings.iters,
    ),
    _number("Chain", "--burn-in", int, "Iterations left out at first.", "a sixth of --iters"),
    _number("Chain", "--chains", int, "Independent chains, pooled in the histogram of K."),
    _number("Chain", "--init-k", int, "Clusters that every chain starts with.", "from 1 to 64"),
    _choice("Chain", "--init", settings.STARTS, "How points are first put into clusters."),
    _choice("Chain", "--sampler", settings.SAMPLERS, "Left out, one that is exact for the model."),
    option(
        "Chain",
        "--split-merge/--no-split-merge",
        "Exact moves on whole clusters. Without them K stays near where it starts.",
        "on",
        default=None,
    ),
    _number("Model", "--alpha", float, "Concentration. Larger gives a few more, small, clusters."),
    _number("Model", "--kappa0", float, "Prior weight of the mean. Smaller gives fewer clusters."),
    _number_or_word(
        "Model",
        "--prior-scale",
        float,
        "learn",
        "Times the prior's cluster width (a variance). Smaller suits many tight clusters.",
        1,
    ),
    _choice("Model", "--process", settings.PROCESSES, "The prior on partitions."),
    option(
        "Model",
        "--alpha-prior",
        "dp: learn alpha under this Gamma prior.",
        type=(float, float),
        metavar="SHAPE RATE",
    ),
    _number("Model", "--discount", float, "pitman-yor: from 0 to below 1."),
    _number("Model", "--components", int, "finite: the most clusters there can be."),
    _number("Model", "--poisson-rate", float, "mfm: the prior mean of K - 1."),
    _choice("Model", "--covariance", settings.COVARIANCES, "The shape of the clusters."),
    _choice("Model", "--base", settings.BASES, "The prior on a cluster's mean and covariance."),
)

groups = _all(
    option(
        "Groups",
        "--groups",
        "Exactly this many kinds of thing.",
        "automatic",
        type=int,
        metavar="N",
    ),
    option("Groups", "--no-groups", "Do not join the classes into groups.", is_flag=True),
)

picture = _all(
    _number_or_word(
        "Everyday",
        "--pixels",
        int,
        "all",
        "How many pixels to fit; all are labelled. Fewer gives fewer classes, more gives more.",
        Settings.pixels,
    ),
    option("Everyday", "--html", "Add a page for each image, and one for a folder.", is_flag=True),
    option("Everyday", "--force", "Redo images that are already done.", is_flag=True),
    _number("Regions", "--detail", float, "From 0 (one region) to 1 (very many)."),
    option("Regions", "--regions", "Exactly this many.", "automatic", type=int, metavar="N"),
    option("Regions", "--no-regions", "Do not look for regions.", is_flag=True),
    option("Regions", "--export", "Add masks, cut-outs, GeoJSON and .npy arrays.", is_flag=True),
    _choice("Picture", "--space", settings.SPACES, "The colour space to cluster in."),
    option(
        "Picture", "--mask", "Use only pixels where this is not black.", type=PATH, metavar="FILE"
    ),
    option(
        "Picture",
        "--bands",
        "Cluster these bands, counted from 1, as measurements and not as colours.",
        metavar="all|4,3,2",
    ),
    option("Picture", "--stack", "Segment every slice or frame, under one model.", is_flag=True),
    option("Picture", "--paper", "Algorithm 2 on every pixel in RGB; takes minutes.", is_flag=True),
    option(
        "Picture",
        "--max-megapixels",
        "Refuse larger images.",
        settings.MAX_MEGAPIXELS,
        type=float,
        default=settings.MAX_MEGAPIXELS,
        metavar="X",
    ),
    _number("Many images", "--jobs", int, "Images to work on at once.", "one a thread"),
    option("Many images", "--shared-palette", "Fit one set of classes to them all.", is_flag=True),
    option("Many images", "--model", "Label with this saved fit.", type=PATH, metavar="FILE"),
    option("Many images", "--scheduler", "Run on this Dask cluster.", metavar="ADDRESS"),
)


def count_or_none(given: dict[str, Any], name: str) -> int | bool:
    """Take `--name N` and `--no-name` out of `given`: N, True for automatic, or False for none."""
    count, none = given.pop(name), given.pop(f"no_{name}")
    if none and count is not None:
        raise SettingError(f"--{name} and --no-{name} cannot be combined")
    return not none if count is None else settings.whole(name, count, 1)


def check_output(out: Path) -> None:
    existing = next((place for place in (out, *out.parents) if os.path.lexists(place)), out)
    if not existing.is_dir():
        raise SettingError(f"-o {out}: {existing} is not a folder")
