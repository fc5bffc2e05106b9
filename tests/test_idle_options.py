"""An option that does nothing gets a note, in the command and in Python alike."""

import json

import numpy as np
import pytest
import tifffile

import dpseg as package
from dpseg.settings import MixtureSettings, Settings, flag
from dpseg.settings.declare import options_of
from tests.pictures import flag as flag_picture
from tests.pictures import save

# For every option: keywords that give it, the last of them being the option itself.
FITTING = {
    "features": {"features": "texture"},
    "space": {"space": "lab"},
    "pixels": {"pixels": 500},
    "paper": {"paper": True},
    "iters": {"iters": 30},
    "burn_in": {"burn_in": 0},
    "chains": {"chains": 1},
    "init": {"init": "one"},
    "init_k": {"init_k": 2},
    "seed": {"seed": 0},
    "sampler": {"sampler": "blocked"},
    "split_merge": {"split_merge": False},
    "alpha": {"alpha": 1.0},
    "alpha_prior": {"alpha_prior": (1.0, 1.0)},
    "kappa0": {"kappa0": 0.1},
    "prior_scale": {"prior_scale": "learn"},
    "process": {"process": "dp"},
    "discount": {"process": "pitman-yor", "discount": 0.0},
    "components": {"process": "finite", "components": 3},
    "poisson_rate": {"process": "mfm", "poisson_rate": 2.0},
    "covariance": {"covariance": "diag"},
    "base": {"base": "niw"},
}
LABELLING = {
    "regions": {"regions": 2},
    "detail": {"detail": 0.0},
    "groups": {"groups": 2},
    "names": {"names": "a,b,c"},
    "subject": {"subject": True},
    "objects": {"objects": "darkest"},
    "min_size": {"min_size": 0},
    "no_split": {"objects": "darkest", "no_split": True},
    "ring": {"objects": "darkest", "ring": 2},
    "spots": {"objects": "darkest", "spots": 1},
    "stains": {"stains": "he"},
    "positive": {"objects": "darkest", "positive": "pixels:5"},
    "pixel_size": {"pixel_size": "1um"},
    "stack": {"stack": True},
    "join": {"join": "bands"},
    "match_exposure": {"match_exposure": True},
    "bands": {"model": "bands.json", "bands": "all"},
    "discover": {"marks": "marks.png", "discover": True},
    "marks_field": {"marks": "marks.geojson", "marks_field": "kind"},
}
QUICK = {"iters": 12, "chains": 1}
IDLE = [
    *((name, {"model": "model.json"} | given, "--model") for name, given in FITTING.items()),
    ("weights", QUICK | {"weights": "folder"}, "--features deep"),
    ("weights", {"model": "model.json", "weights": "folder"}, "--features deep"),
    ("match_exposure", QUICK | {"match_exposure": True}, "--shared-palette or --model"),
    ("features", QUICK | {"marks": "marks.png", "features": "texture"}, "--marks"),
    ("space", QUICK | {"features": "texture", "space": "rgb"}, "--features colour"),
    ("marks_field", QUICK | {"marks": "marks.png", "marks_field": "kind"}, "shapes"),
    ("discover", {"model": "model.json", "discover": True}, "--marks"),
    ("discover", {"model": "taught.json", "marks": "marks.png", "discover": True}, "a new fit"),
]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, marks = tmp_path_factory.mktemp("idle"), np.zeros((45, 60), np.uint8)
    marks[3:6, 5:-5], marks[-6:-3, 5:-5] = 1, 2
    save(folder / "flag.png", flag_picture())
    save(folder / "marks.png", marks)
    points = [{"type": "Point", "coordinates": [30, y]} for y in (4, 40)]
    shapes = [{"type": "Feature", "geometry": p, "properties": {"kind": str(p)}} for p in points]
    (folder / "marks.geojson").write_text(json.dumps(shapes))
    for name, options in (("model", {}), ("taught", {"marks": marks}), ("bands", {"bands": "all"})):
        package.segment(flag_picture(), **QUICK | options).save_model(folder / f"{name}.json")
    return folder


@pytest.fixture
def notes(files, dpseg, here):
    """The notes that Python and the command give for some keywords, which must be the same."""
    for path in files.iterdir():
        (here / path.name).write_bytes(path.read_bytes())

    def both(options):
        in_python = package.segment("flag.png", **options).notes
        words = []
        for name, value in options.items():
            values = () if isinstance(value, bool) else value if type(value) is tuple else [value]
            words += [flag(f"no_{name}" if value is False else name), *values]
        code, records, err = dpseg("segment flag.png --json", *words)
        if "paper" in options:  # The command has always refused this one beside --model.
            assert code == 2 and "--paper and --model" in err
        else:
            assert code == 0 and sorted(map(sorted, records[0]["notes"])) == sorted(
                map(sorted, in_python)
            )
            assert all(err.count(note) == 1 for note in records[0]["notes"])
        return in_python

    return both


def test_every_option_is_covered():
    assert {*FITTING, *LABELLING, "weights"} == {
        *options_of(Settings),
        *options_of(MixtureSettings),
    }


@pytest.mark.parametrize(("name", "options", "needs"), IDLE, ids=[case[0] for case in IDLE])
def test_an_idle_option_is_named_with_what_it_needs(notes, name, options, needs):
    (note,) = notes(options)
    assert flag("no_split_merge" if name == "split_merge" else name) in note and needs in note


@pytest.mark.parametrize("name", LABELLING)
def test_an_option_that_works_with_a_model_is_not_called_idle(notes, name):
    assert not [
        note for note in notes({"model": "model.json"} | LABELLING[name]) if flag(name) in note
    ]


def test_options_that_the_picture_makes_idle(tmp_path):
    stack = np.array([flag_picture()] * 2)
    assert (
        "--detail does nothing" in package.segment(stack, stack=True, detail=0.7, **QUICK).notes[0]
    )
    tifffile.imwrite(
        bands := tmp_path / "bands.tif",
        np.dstack([flag_picture()] * 2).T,
        imagej=True,
        metadata={"axes": "CYX"},
    )
    assert any(
        "--space does nothing" in n for n in package.segment(bands, space="rgb", **QUICK).notes
    )


def test_a_folder_gets_the_note_once_and_each_record_has_it(dpseg):
    for name in "ab":
        save(f"in/{name}.png", flag_picture())
    code, records, err = dpseg("segment in --match-exposure --iters 12 --jobs 1 --json")
    assert code == 0 and err.count("--match-exposure needs") == 1
    assert [json.dumps(one["notes"]).count("--match-exposure needs") for one in records] == [1, 1]
