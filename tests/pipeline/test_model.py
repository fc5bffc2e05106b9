import json
from dataclasses import replace

import numpy as np
import pytest

from dpseg import InputError
from dpseg.classes import Classes
from dpseg.features.colour import Colour
from dpseg.features.sample import draw_sample
from dpseg.image import read_picture
from dpseg.mixture.posterior import fit
from dpseg.pipeline.model import Model
from dpseg.settings import MixtureSettings, Settings
from tests.pictures import photo


@pytest.fixture(scope="module")
def fitted():
    features = draw_sample(read_picture(photo()), Settings.of(pixels=500)).features
    return fit(features, MixtureSettings.of(iters=40)), features


def model_of(posterior, features):
    return Model(Colour(), Classes.of(posterior, posterior.best, features))


def test_confidence_matches_its_definition_and_ignores_label_switching(fitted):
    posterior, features = fitted
    classes = posterior.best.classify(features)[0]
    same, expected = classes[:, None] == classes, 0
    for draw in posterior.draws:
        shares = draw.probabilities(features).astype(float)
        mates = shares @ (shares / shares.sum(axis=0).clip(1e-30)).T
        expected += (mates * same).sum(axis=1) / len(posterior.draws)
    rng = np.random.default_rng(0)
    switched = replace(
        posterior, draws=[d.reordered(rng.permutation(d.k)) for d in posterior.draws]
    )
    for version in (posterior, switched):
        found = model_of(version, features).classes.confidence(features, classes)
        assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda record: record.update(format=99), "not 99"),
        (lambda record: record.pop("kind"), "not a dpseg model"),
        (lambda record: record.pop("prior"), "'prior' is missing"),
        (lambda record: record["classes"]["means"].pop(), "'means' has the wrong shape"),
        (lambda record: record["prior"].update(scale=[1, 0, 1]), "not positive"),
        (lambda record: record["draws"].clear(), "no draws"),
        (lambda record: record["k"].update(trace=[[-1] * 40]), "damaged .a value of K"),
        (lambda record: record["k"].update(trace=[[2.5] * 40]), "damaged .a value of K"),
        (lambda record: record["k"].update(stopped=[]), "damaged"),
        (lambda record: record["classes"].update(new_weight=3), "do not add up"),
        (lambda record: record["classes"]["colours"][0].__setitem__(0, 300), "from 0 to 255"),
        (lambda record: record["draws"][0]["overlap"][0].__setitem__(0, -1), "from 0 to 1"),
        (lambda record: record.update(features={"name": "os"}), "unknown features"),
        (lambda record: record.update(x=json.loads("[" * 20 + "]" * 20)), "at most 16 deep"),
        (lambda record: record.update(x=" " * 10**6), "at most 1 MB"),
    ],
)
def test_a_damaged_model_is_named(fitted, here, monkeypatch, damage, message):
    monkeypatch.setattr("dpseg.pipeline.model.MAX_MEGABYTES", 1)
    record = json.loads(model_of(*fitted).dumps())
    damage(record)
    (here / "m.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=f"m.json: .*{message}"):
        Model.load(here / "m.json")


def test_brackets_in_text_are_not_nesting_and_the_end_of_a_run_is_kept(fitted, here):
    record = json.loads(model_of(*fitted).dumps()) | {"x": ["\\", '"' + "[" * 50]}
    record["k"]["stopped"] = "agreed"
    (here / "m.json").write_text(json.dumps(record))
    assert json.loads(Model.load(here / "m.json").dumps())["k"] == record["k"]
