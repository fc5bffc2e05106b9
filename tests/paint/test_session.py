"""Painting, saving and resuming, with a client in place of the page."""

import json
import shlex
import socket
from pathlib import Path

import numpy as np
import pytest
import tifffile

from dpseg import cli
from dpseg.paint import session, store
from tests.paint.serving import QUICK, ROWS, SHAPE, ids_of, serving, stripes
from tests.pictures import read, save

pytestmark = pytest.mark.usefixtures("here")


def kinds_down(client):
    """The group in each stripe."""
    return ids_of(client.settled()["groups"])[ROWS, 110].tolist()


def test_names_join_kinds_and_discover_opens_one(served):
    served.stroke(1, ROWS[0])
    served.stroke(4, ROWS[1])
    assert set(kinds_down(served)) == {1, 4}
    served.change(type="discover", on=True)
    assert kinds_down(served) == [1, 4, 5]
    for kind in (1, 4):
        served.change(type="kind", kind=kind, name="warm\n")
    assert kinds_down(served) == [1, 1, 5]
    entries = served.settled()["groups"]["entries"]
    assert [one["marked"] for one in entries] == [True, False]
    assert entries[0]["share"] == pytest.approx(7 / 9, abs=0.01)


def test_strokes_on_several_pictures_teach_one_model():
    save("in/a.png", stripes())
    save("in/sub/a.png", stripes(1))
    save("in/z.png", stripes(2)[::-1])
    Path("in/broken.png").write_text("no picture")
    with serving("in", "-o", "in/out", "--names", 'red,"white, or ""=so"""') as client:
        client.stroke(1, ROWS[0])
        client.view["picture"] = client.keys["sub/a.png"]
        client.stroke(2, ROWS[1])
        client.stroke(3, ROWS[2])
        client.view["picture"] = client.keys["z.png"]
        shown = ids_of(client.settled()["groups"])
        saving = client.save()
    assert shown[::-1][ROWS, 110].tolist() == [1, 2, 3]
    assert np.array_equal(read("in/out/z/groups.png"), shown)
    assert np.unique(read("in/out/sub/a/marks.png")).tolist() == [0, 2, 3]
    assert not Path("in/out/z/marks.png").exists()
    assert [text.split(":")[0] for _, text in saving["problems"]] == ["in/broken.png"]

    Path("in/broken.png").unlink()
    assert cli.run([*shlex.split(saving["apply"])[1:], "--jobs", "1", "-q"]) == 0
    assert np.array_equal(read("in/out-all/z/groups.png"), shown)
    groups = json.loads(Path("in/out-all/z/summary.json").read_text())["groups"]
    assert [one["name"] for one in groups] == ["red", 'white, or "=so"', None]


def test_match_exposure_carries_strokes_to_a_darker_picture():
    for number, gain in enumerate((30, 12)):
        tifffile.imwrite(f"{number}.tif", stripes(number)[..., 0].astype(np.uint16) * gain + 500)
    with serving("0.tif", "1.tif", "--match-exposure") as client:
        for kind, row in enumerate(ROWS, start=1):
            client.stroke(kind, row)
        client.view["picture"] = client.keys["1.tif"]
        assert kinds_down(client) == [1, 2, 3]


def test_nothing_is_worked_out_for_a_tab_that_has_gone(monkeypatch):
    save("a.png", stripes())
    save("b.png", stripes())
    with serving("a.png", "b.png") as client:
        client.settled()
        query = f"picture={client.keys['b.png']}&slice=0&tab=gone&after=0"
        with monkeypatch.context() as patch:
            patch.setattr(session, "_GRACE_SECONDS", 0)
            client.request("GET", f"{client.root}state?{query}")
        client.stroke(1, ROWS[0])
        assert client.settled()["groups"]
        client.view["picture"] = client.keys["b.png"]
        assert not client.state().get("groups")


def test_a_stack_is_painted_on_some_slices_and_its_objects_are_counted():
    y, x = np.indices(SHAPE)
    discs = (np.hypot(y - 20, x % 40 - 20) < 11) & (np.arange(3) < 2)[:, None, None]
    stack = 1000 + 4000 * discs + np.random.default_rng(0).normal(0, 50, discs.shape)
    tifffile.imwrite("s.tif", stack.astype(np.uint16), imagej=True, metadata={"axes": "ZYX"})
    with serving("s.tif", "--stack", "--objects", 2) as client:
        client.stroke(2, 20, paths=[[4, 20, 20], [4, 60, 20]])
        client.view["slice"] = 2
        client.stroke(1, 70)
        client.view["slice"] = 1
        state = client.settled()
        assert state["counted"]["count"] == 3
        assert state["groups"]["sharesOf"] == "this slice"
        assert not client.save()["problems"]
    assert tifffile.imread("dpseg-out/s/marks.tif").max(axis=(1, 2)).tolist() == [2, 0, 1]
    assert np.array_equal(tifffile.imread("dpseg-out/s/groups.tif")[1], ids_of(state["groups"]))
    assert json.loads(Path("dpseg-out/s/summary.json").read_text())["objects"]["count"] == 3


def test_marks_from_a_file_go_beneath_strokes_that_were_not_saved():
    save("flag.png", stripes())
    with serving("flag.png") as client:
        assert "Nothing is marked" in client.save()["problems"][0][1]
        client.stroke(3, ROWS[2])
    marks = np.zeros(SHAPE, np.uint8)
    marks[15:25, 10:60], marks[50:60, 10:60] = 7, 2
    save("dpseg-out/flag/marks.png", marks)
    for _ in range(2):  # It is taken in once.
        with serving("flag.png") as client:
            assert kinds_down(client) == [7, 2, 3]
            assert [one["kinds"] for one in client.state()["strokes"]] == [[2, 7], None]
    save("flag.png", stripes()[:, :100])
    Path("dpseg-out/flag/marks.png").unlink()
    with serving("flag.png") as client:
        assert client.state()["strokes"] == []
    assert len(list(Path("dpseg-out", store.FOLDER).glob("*-*.json"))) == 1


def test_a_paint_is_one_kind_in_all_the_given_marks():
    layer = np.zeros((*SHAPE, 4), np.uint8)
    layer[15:25, 10:60], layer[50:60, 10:60] = (255, 0, 0, 255), (0, 255, 0, 255)
    for name, rows in (("a", 0), ("b", 40)):  # The second has only green.
        save(f"in/{name}.png", stripes())
        save(f"given/{name}.png", layer * (np.arange(90) >= rows)[:, None, None])
    with serving("in", "--marks", "given") as client:
        state = client.state()
    assert client.view["picture"] == client.keys["b.png"]
    colours = {one["kind"]: one["colour"] for one in state["kinds"]}
    assert [colours[kind] for kind in state["strokes"][0]["kinds"]] == ["#00ff00"]
    assert sorted(colours.values()) == ["#00ff00", "#ff0000"]


def test_a_stroke_counts_once_and_only_when_it_is_on_disk(served, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(store.os, "fsync", full)
        status, reason = served.post(
            id="a", type="stroke", **served.view, kind=1, paths=[[2, 9, 9]]
        )
    assert status == 507 and b".json: No space left" in reason
    assert served.state()["strokes"] == []
    for _ in range(2):
        served.stroke(1, ROWS[0], id="a")
    assert len(served.state()["strokes"]) == 1


def test_what_cannot_start_gets_one_line(served, capsys):
    Path("text.png").write_text("no picture")
    key = store.Store(Path("damaged")).key(Path("flag.png"))
    Path("damaged", store.FOLDER, f"{key}.json").write_text("{")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for line, code, words in [
            ("flag.png", 1, "another dpseg mark"),
            ("text.png -o new", 1, "text.png"),
            ("none.png -o new", 1, "none.png"),
            ("flag.png -o damaged", 1, "are damaged"),
            ("flag.png -o other --objects cells", 2, "--objects cells"),
            ("flag.png -o other --marks text.png", 1, "text.png"),
            (f"flag.png -o other --port {taken.getsockname()[1]}", 2, "--port"),
        ]:
            capsys.readouterr()
            assert cli.run(["mark", *line.split(), *QUICK, "--no-browser"]) == code
            out, err = capsys.readouterr()
            assert not out and words in err and err.count("\n") == 1
    assert not Path("new").exists()


def names(client):
    return {one["kind"]: one["name"] for one in client.settled()["kinds"]}


def test_saved_names_win_over_the_option():
    save("a.png", stripes())
    line = "a.png", "--names", "water,forest,town", "--objects", "town"
    with serving(*line) as client:
        client.stroke(2, ROWS[0])
        client.stroke(3, ROWS[1])
        client.change(type="kind", kind=3, name="city")
    with serving(*line) as client:
        assert names(client) == {1: "water", 2: "forest", 3: "city"}
        said = client.save()["labelled"]
    assert said == "Labelled a.png with forest, city. The shares are in dpseg-out/results.csv."
    assert json.loads(Path("dpseg-out/a/summary.json").read_text())["objects"]["group"] == 3


def test_strokes_stay_with_their_picture(monkeypatch):
    save("one/a.png", stripes())
    save("two/a.png", stripes(1))
    monkeypatch.setattr(session.saving, "Run", lambda arguments: 1 / 0)  # Save is cut short.
    with serving("one") as client:
        client.stroke(1, ROWS[0])
        client.change(type="kind", kind=1, name="red")
        assert client.save()["problems"] and Path("dpseg-out/a/marks.png").exists()
    with serving("two") as client:
        assert not client.settled()["used"] and not client.settled()["notes"]
    Path("one").rename("renamed")
    with serving("two") as client:
        assert "strokes on other pictures, such as a.png" in client.settled()["notes"][0][1]
    with serving("renamed") as client:
        assert client.settled()["used"] == [1] and names(client)[1] == "red"


def test_results_are_stale_after_a_rename_and_until_a_save_has_ended(monkeypatch):
    save("a.png", stripes())
    verdicts, close = [], session.Session.close
    monkeypatch.setattr(session.Session, "close", lambda self: verdicts.append(close(self)))
    with serving("a.png") as client:
        client.stroke(1, ROWS[0])
        client.stroke(2, ROWS[1])
        client.save()
    with serving("a.png") as client:
        client.change(type="kind", kind=1, name="red")
    with serving("a.png") as client:
        client.change(type="kind", kind=1, name="")
    monkeypatch.setattr(session.saving, "Run", lambda arguments: 1 / 0)
    with serving("a.png") as client:
        client.save()
    assert verdicts == [False, True, False, True]


def test_a_name_that_is_a_number_is_not_that_id(served):
    served.stroke(1, ROWS[0])
    served.stroke(9, ROWS[1])
    served.stroke(1, ROWS[2])
    served.change(type="kind", kind=1, name="9")
    served.change(type="objects", of="9")
    assert ids_of(served.settled()["counted"] | {"height": SHAPE[0]})[ROWS, 110].tolist() == [
        0,
        1,
        0,
    ]


def test_more_kinds_than_a_fit_takes_are_not_saved(served):
    dabs = [[0.5, 3 + 5 * (n % 22), 10 + 30 * (n // 22)] for n in range(66)]
    for kind, dab in enumerate(dabs, start=1):
        served.stroke(kind, 0, paths=[dab])
    outcome = served.save()
    assert "apply" not in outcome and "66 kinds" in outcome["problems"][0][1]


def test_a_kinds_cut_out_has_the_pictures_size(served):
    address = f"{served.root}cutout?picture={served.view['picture']}&slice=0&kind=2"
    assert served.request("GET", address)[0] == 400
    for kind, row in enumerate(ROWS, start=1):
        served.stroke(kind, row)
    Path("cut.png").write_bytes(served.request("GET", address)[1])
    assert read("cut.png").shape == (*SHAPE, 4)
    assert read("cut.png")[ROWS, 110, 3].tolist() == [0, 255, 0]


def test_a_stack_that_was_painted_as_one_picture_gets_the_right_advice(capsys):
    tifffile.imwrite("stack.tif", np.stack([stripes(), stripes(1)]), metadata={"axes": "ZYXS"})
    with serving("stack.tif") as client:
        client.stroke(1, ROWS[0])
    with pytest.raises(AssertionError, match="exit code 1"), serving("stack.tif", "--stack"):
        pass
    assert "1 slice, not 2; leave out --stack" in capsys.readouterr().err
