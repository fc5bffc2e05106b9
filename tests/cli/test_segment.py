import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dpseg as library
from dpseg import cli
from dpseg.mixture import trace
from dpseg.settings import MixtureSettings
from tests.pictures import flag, photo, read, save

MAPS = ("segmented", "labels", "assignments", "confidence", "regions", "outlines")
MAPS += ("groups", "grouped", "group_confidence")


def test_a_photo_end_to_end(dpseg):
    save("cup.png", photo())
    code, (record,), err = dpseg("segment cup.png --iters 60 --json")
    assert code == 0
    assert (record["format"], record["status"], record["width"], record["height"]) == (
        1,
        "ok",
        120,
        80,
    )
    assert "\r" not in err
    assert f"cup.png: K = {record['k']['mode']} " in err and "results in dpseg-out/cup" in err
    outputs = record["outputs"]
    assert json.loads(Path(outputs["summary"]).read_text()) == record
    assert {path.name for path in Path("dpseg-out/cup").iterdir()} == {
        *record["files"],
        "summary.json",
    }
    assert all(read(outputs[name]).shape[:2] == (80, 120) for name in MAPS)
    assert all(read(outputs[name]).std() > 5 for name in ("k_posterior", "overview"))

    result = library.segment("cup.png", iters=60)
    assert read(outputs["labels"]).dtype == np.uint16
    for name in set(MAPS) - {"assignments", "outlines"}:
        assert np.array_equal(read(outputs[name]), getattr(result, name))
    assert len(np.unique(read(outputs["assignments"]).reshape(-1, 3), axis=0)) == len(
        result.classes
    )
    trace = np.genfromtxt(outputs["trace"], delimiter=",", names=True)
    assert trace["log_joint"] == pytest.approx(result.trace.log_joint.ravel(), abs=1e-3)


def test_transparency_and_export(dpseg):
    picture = np.dstack([flag(), np.full((45, 60), 255, np.uint8)])
    picture[:, :10, 3] = 0
    save("flag.png", picture)
    code, (record,), err = dpseg("segment flag.png --iters 30 --json --export -q")
    outputs = record["outputs"]
    assert (code, err) == (0, "")
    assert record["regions"][1] == {
        "id": 2,
        "pixels": 750,
        "box": [10, 20, 60, 35],
        "hex": "#ffffff",
    }
    assert np.array_equal(read(outputs["segmented"]), picture * (picture[..., 3:] > 0))
    regions = np.load(outputs["regions_npy"])
    assert np.array_equal(regions, read(outputs["regions"]))
    assert np.array_equal(read(f"{outputs['masks']}/region-002.png"), 255 * (regions == 2))
    cutout = read(f"{outputs['cutouts']}/region-003.png")
    assert np.array_equal(cutout, picture * (regions == 3)[..., None])
    assert len(json.loads(Path(outputs["geojson"]).read_text())["features"]) == 3


def test_auto_says_what_ended_it(dpseg):
    save("flag.png", flag())
    assert "ran until the chains agreed" in dpseg("segment flag.png --iters auto").err


def test_stuck_chains_give_their_range_and_fewer_pixels(dpseg, monkeypatch):
    monkeypatch.setattr(trace, "_APART_RHAT", 0)
    monkeypatch.setattr(trace, "AGREEING_RHAT", 0)
    monkeypatch.setattr(MixtureSettings, "FEWEST_KEPT", 10)
    save("cup.png", photo())
    done = dpseg("segment cup.png --iters auto --pixels 1300 --no-regions --json")
    k = done.records[0]["k"]
    low, high = min(map(int, k["posterior"])), max(map(int, k["posterior"]))
    assert k["stopped"] == "stuck" and f"with K from {low} to {high}" in done.err
    assert "try --pixels 300, at which they should agree" in done.err


def test_chains_that_disagree_get_one_line(dpseg):
    save("cup.png", photo())
    err = dpseg("segment cup.png --iters 20 --no-split-merge --no-regions").err
    assert err.count("the chains disagree") == 1 and "try --split-merge" in err


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--iters 10 --burn-in 10", "--burn-in"),
        ("--iters 0", "--iters"),
        ("--iters many", "--iters"),
        ("--alpha 0", "--alpha"),
        ("--alpha nan", "--alpha"),
        ("--kappa0 inf", "--kappa0"),
        ("--seed -1", "--seed"),
        ("--threads 0", "--threads"),
        ("--jobs 0", "--jobs"),
        ("--pixels some", "--pixels"),
        ("--pixels 0", "--pixels"),
        ("--space hsv", "--space"),
        ("--detail 2", "--detail"),
        ("--regions 0", "--regions"),
        ("--groups 0", "--groups"),
        ("--groups some", "--groups"),
        ("--groups 3 --no-groups", "--no-groups"),
        ("--prior-scale 0", "--prior-scale"),
        ("--prior-scale wide", "--prior-scale"),
        ("--regions 3 --detail 0.2", "--detail"),
        ("--regions 3 --no-regions", "--no-regions"),
        ("--discount 0.5", "--process pitman-yor"),
        ("--process pitman-yor --discount 1", "--discount"),
        ("--process finite", "--components"),
        ("--process finite --components 3 --init-k 4", "--init-k"),
        (
            "--process pitman-yor --sampler blocked",
            "gibbs, collapsed, naive, metropolis, auxiliary",
        ),
        ("--base independent --sampler gibbs", "auxiliary, metropolis"),
        ("--paper --space lab", "--space"),
        ("--paper --shared-palette", "--shared-palette"),
        ("--mask absent.png", "--mask"),
        ("--model flag.png", "--model"),
        ("-o flag.png/out", "not a folder"),
        ("--colour", "--colour"),
    ],
)
def test_wrong_usage_is_one_line(dpseg, here, options, named):
    save("flag.png", flag())
    code, records, err = dpseg(f"segment flag.png --json {options}")
    assert (code, records, err.count("\n")) == (2, [], 1)
    assert named in err
    assert [path.name for path in here.iterdir()] == ["flag.png"]


@pytest.mark.parametrize("name", ["absent.png", "cut.png", "text.png", "empty"])
def test_a_bad_file_is_one_line(dpseg, here, name):
    save("cut.png", photo())
    Path("cut.png").write_bytes(Path("cut.png").read_bytes()[:2000])
    Path("text.png").write_text("hello")
    Path("empty").mkdir()
    code, (record,), err = dpseg("segment --json", name)
    assert (code, record["status"], record["input"]) == (1, "failed", name)
    assert err == f"error: {record['error']}\n" and err.startswith(f"error: {name}: ")
    assert not (here / "dpseg-out").exists()


def helped(*words):
    script = (
        f"import sys; from dpseg import cli; cli.run({list(words)});"
        "assert not {'numpy', 'numba'} & set(sys.modules)"
    )
    return subprocess.check_output([sys.executable, "-c", script], text=True)


@pytest.mark.parametrize("name", cli.dpseg.commands)
def test_help_is_short_and_help_all_has_every_option_and_neither_loads_anything_heavy(name):
    short, whole = helped(name, "--help"), helped(name, "--help-all")
    assert len(short.splitlines()) <= 45 and "--help-all" in short
    flags = {flag for option in cli.dpseg.commands[name].params for flag in option.opts}
    assert {flag for flag in flags if flag[0] == "-"} <= set(re.findall(r"-[\w-]+", whole))
    if name == "segment":
        common = {"--groups", "--marks", "--objects", "--shared-palette", "--iters"}
        assert common <= set(short.split()) and "--kappa0" not in short
        assert whole.index("Everyday:") < whole.index("--pixels") < whole.index("Chain:")
