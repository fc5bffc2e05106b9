"""Options in named groups. An option left out stays None, so the settings supply its default."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from dpseg import settings
from dpseg.errors import SettingError
from dpseg.settings import MixtureSettings, Settings, flag
from dpseg.settings.declare import options_of

Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path, readable=False)
_ALL = "dpseg.help-all"  # A key of click's context
_GROUPS = ("Everyday", "Groups", "Objects", "Regions", "Picture", "Many images", "Chain", "Model")


class Option(click.Option):
    def __init__(self, *arguments: Any, group: str, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.group = group


class Command(click.Command):
    """A command whose `--help` has the common options, and whose `--help-all` has every one."""

    def __init__(self, *arguments: Any, common: str, more: str = "", **keywords: Any) -> None:
        """`common` has flags with spaces between them, and `more` ends the long help."""
        super().__init__(*arguments, **keywords)
        self._common, self._more = [*common.split(), "--help-all"], more
        flag: dict[str, Any] = {"is_flag": True, "is_eager": True, "expose_value": False}
        text = "Show every option."
        self.params.append(
            Option(["--help-all"], group=_GROUPS[0], help=text, callback=_help_all, **flag)
        )

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [param for param in self.get_params(ctx) if isinstance(param, click.Option)]
        by_flag = {name: option for option in options for name in option.opts}
        sections = {"Common options": [by_flag[name] for name in self._common]}
        if ctx.meta.get(_ALL):
            sections = {
                g: [o for o in options if getattr(o, "group", _GROUPS[0]) == g] for g in _GROUPS
            }
        for title, members in sections.items():
            if rows := [row for member in members if (row := member.get_help_record(ctx))]:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=22)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self.epilog:
            formatter.write(f"\n{self.epilog}{self._more if ctx.meta.get(_ALL) else ''}")


def _help_all(ctx: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked and not ctx.resilient_parsing:
        ctx.meta[_ALL] = True
        click.echo(ctx.get_help())
        ctx.exit()


def option(group: str, names: str, text: str, shown: object = None, **keywords: Any) -> Decorator:
    """`shown` is the default that the help names."""
    text = text if shown is None else f"{text}  [default: {shown}]"
    return click.option(*names.split(), cls=Option, group=group, help=text, **keywords)


def declared(kind: type, *names: str) -> Decorator:
    """The flags of these fields of a settings class."""
    return _all(*(one for name in names for one in _flags(kind, name)))


def _flags(kind: type, name: str) -> Iterator[Decorator]:
    one, default = options_of(kind)[name], getattr(kind, name)
    if one.kind is bool and default:
        both = f"{flag(name)}/{flag('no_' + name)}"
        yield option(one.section, both, one.text, "on", default=None)
    elif one.kind is bool:
        yield option(one.section, flag(name), one.text, is_flag=True)
    elif one.choices:
        text, choice = f"{one.text} One of {', '.join(one.choices)}.", click.Choice(one.choices)
        yield option(one.section, flag(name), text, default, type=choice, metavar="NAME")
    else:
        shown = "automatic" if one.off else one.shown or default
        metavar = one.metavar or "|".join(filter(None, ("N" if one.kind is int else "X", one.word)))
        parse = _or_word(one.kind) if one.word else one.kind
        yield option(one.section, flag(name), one.text, shown, type=parse, metavar=metavar)
    if one.off:
        yield option(one.section, flag(f"no_{name}"), one.off, is_flag=True)


def _or_word(kind: type) -> Callable[[str], Any]:
    def parse(given: str) -> Any:
        try:
            return kind(given)
        except ValueError:
            return given  # The settings check it.

    return parse


def _count(group: str, name: str, text: str, shown: str) -> Decorator:
    return option(group, name, text, shown, type=int, metavar="N")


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
        declared(MixtureSettings, "seed"),
        _count("Everyday", "--threads", "How many to use in all.", "one a core"),
        option("Everyday", "-q --quiet", "Print only errors.", is_flag=True),
    )


mixture = _all(
    option("Everyday", "--json as_json", "Print a line of JSON an input on stdout.", is_flag=True),
    declared(MixtureSettings, *(name for name in options_of(MixtureSettings) if name != "seed")),
)

groups = declared(Settings, "groups")

picture = _all(
    declared(Settings, *(name for name in options_of(Settings) if name != "groups")),
    option("Everyday", "--html", "Add a page to explore each result in.", is_flag=True),
    option("Everyday", "--force", "Redo images that are already done.", is_flag=True),
    option("Regions", "--export", "Add masks, cut-outs, GeoJSON and .npy arrays.", is_flag=True),
    option(
        "Picture",
        "--mask",
        "Use only pixels where this is not black.",
        type=PATH,
        metavar="FILE|FOLDER",
    ),
    option(
        "Picture",
        "--max-megapixels",
        "Refuse larger images.",
        settings.MAX_MEGAPIXELS,
        type=float,
        default=settings.MAX_MEGAPIXELS,
        metavar="X",
    ),
    _count("Many images", "--jobs", "Images to work on at once.", "one a thread"),
    option(
        "Many images",
        "--shared-palette",
        "Fit one model to all the images, so that ids agree.",
        is_flag=True,
    ),
    option(
        "Many images",
        "--model",
        "Label with this saved model, and fit nothing.",
        type=PATH,
        metavar="FILE",
    ),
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
