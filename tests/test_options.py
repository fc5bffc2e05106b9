"""An option is declared once, and reaches everything else from there."""

import re
from dataclasses import fields
from pathlib import Path

import pytest

from dpseg import SettingError, api, cli
from dpseg.settings import MixtureSettings, Settings, flag
from dpseg.settings.declare import options_of
from dpseg.settings.recipe import Recipe

DECLARED = options_of(Settings) | options_of(MixtureSettings)


def test_every_setting_is_an_option_a_keyword_a_flag_and_in_the_fingerprint():
    names = {field.name for kind in (Settings, MixtureSettings) for field in fields(kind)}
    assert names - {"mixture"} == DECLARED.keys() == api.Options.__annotations__.keys()
    flags = {name for param in cli.dpseg.commands["segment"].params for name in param.opts}
    assert {flag(name) for name in DECLARED} <= flags
    assert DECLARED.keys() <= Recipe(Settings.of(), 1).record().keys()


def test_every_option_is_in_the_manual():
    manual = "".join(page.read_text() for page in Path(__file__).parents[1].glob("docs/**/*.md"))
    assert {flag(name) for name in DECLARED} - set(re.findall(r"--[a-z0-9-]+", manual)) == set()


@pytest.mark.parametrize("names", [["a", "b"], ["a, b", 'say "c"', "", "=1+1"]])
def test_names_survive_the_command_line(names):
    settings = Settings.of(names=names)
    option, text = settings.arguments(["names"])
    assert option == "--names" and Settings.of(names=text) == settings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": "sift"}, "--features must be one of colour, texture, deep"),
        ({"features": "texture", "paper": True}, "drop --features"),
        ({"names": " , "}, "--names has no name"),
        ({"names": [1, 2]}, "--names must be"),
        ({"objects": "darkest", "groups": False}, "--objects and --no-groups"),
        ({"no_split": True}, "--no-split needs --objects"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(SettingError, match=message):
        Settings.of(**options)
