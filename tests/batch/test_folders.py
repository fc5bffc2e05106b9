"""Which files are taken, where results go, and what a second run does."""

import csv
import errno
import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from dpseg.batch.inputs import plan
from dpseg.report import segmentation
from tests.pictures import flag, photo, read, save

RUN = "segment --iters 20 --json -o out"


def statuses(outcome):
    return {record["input"]: record["status"] for record in outcome.records}


def contents(folder):
    """Every file's bytes, but for the column by which results.csv notes a failure."""
    found = {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
    table = found.get(path := Path(folder, "results.csv"), b"")
    if b",folder,note," in table:
        found[path] = re.sub(rb",[^,\n]*((,[^,\n]*){3}\n)", rb"\1", table)
    return found


def folders(*inputs):
    targets, _ = plan(map(Path, inputs), Path("out"))
    return {str(target.source): str(target.folder.path) for target in targets}


def test_folders_are_mirrored_and_no_two_sources_share_one(here):
    for name in ("a.jpg", "a.PNG", "A.tif", "sub/b.webp", ".hidden.png", ".git/c.png", "notes.txt"):
        (here / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (here / "in" / name).touch()
    (here / "in/sub/loop").symlink_to("..")
    assert folders("in", "in/a.jpg", "other/a.jpg") == {
        "in/A.tif": "out/A",
        "in/a.PNG": "out/a-png",
        "in/a.jpg": "out/a-jpg",
        "in/sub/b.webp": "out/sub/b",
        "other/a.jpg": "out/a-jpg-2",
    }


def test_a_batch_goes_on_past_a_bad_file_and_matches_single_runs(dpseg):
    names = ["in/caf\u00e9 $x_$ \u732b.png", "in/deep/b.png"]
    save(names[0], photo())
    save(names[1], photo("chelsea.png"))
    Path("in/bad.jpg").write_text("no")
    first = dpseg(RUN, "in", "--jobs", 2)
    assert first.code == 1
    assert statuses(first) == {"in/bad.jpg": "failed", names[0]: "ok", names[1]: "ok"}
    assert "2 ok, 0 skipped, 1 failed" in first.err and "failed: in/bad.jpg" in first.err
    for record in (r for r in first.records if r["status"] == "ok"):
        (alone,) = dpseg(RUN, record["input"], "-o", "alone").records
        for name in ("labels", "regions"):
            assert np.array_equal(read(alone["outputs"][name]), read(record["outputs"][name]))


def test_a_second_run_skips_until_something_changes(dpseg):
    save("a.png", flag())
    (first,), before = dpseg(RUN, "a.png").records, contents("out")
    assert dpseg(RUN, "a.png", "--threads", 1).records == [first | {"status": "skipped"}]
    assert contents("out") == before
    for change in (
        lambda: ["--force"],
        lambda: Path("out/a/labels.png").unlink() or [],
        lambda: save("a.png", flag(61)) or [],
        lambda: ["--seed", 1],
    ):
        assert statuses(dpseg(RUN, "a.png", *change())) == {"a.png": "ok"}


def test_sources_keep_their_folders_across_runs_and_moves(dpseg, here, monkeypatch):
    for name in ("a.png", "a.bmp"):
        save(f"work/{name}", flag())
    monkeypatch.chdir("work")
    dpseg(RUN, "a.png")
    dpseg(RUN, "a.bmp")
    (here / "work").rename(here / "moved")
    assert folders("a.bmp", "a.png") == {"a.bmp": "out/a-bmp", "a.png": "out/a"}
    assert list(folders(".")) == ["a.bmp", "a.png"]  # Our own results are passed over.
    shutil.rmtree("out/a")
    assert folders("a.bmp") == {"a.bmp": "out/a-bmp"}


def test_only_our_own_files_are_replaced_or_removed(dpseg):
    save("a.png", flag())
    save("out/a/labels.png", photo())
    theirs = contents("out")
    assert dpseg(RUN, "a.png", "--export").records[0]["outputs"]["labels"] == "out/a-png/labels.png"
    Path("out/a-png/masks/mine.txt").write_text("kept")
    assert dpseg(RUN, "a.png", "--no-regions").code == 0
    assert [path.name for path in Path("out/a-png/masks").iterdir()] == ["mine.txt"]
    assert not Path("out/a-png/cutouts").exists()
    assert contents("out/a") == theirs

    Path("out/a-png/regions.png").write_text("mine now")
    before, outcome = contents("out"), dpseg(RUN, "a.png")
    assert outcome.code == 1 and "regions.png is in the way" in outcome.err
    assert contents("out") == before


def test_a_full_disk_leaves_the_old_result_whole(dpseg, monkeypatch):
    def full(path, array):
        path.write_bytes(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    save("a.png", flag())
    dpseg(RUN, "a.png")
    before = contents("out")
    monkeypatch.setattr(segmentation, "write_png", full)
    outcome = dpseg(RUN, "a.png", "--force", "-q")
    assert outcome.err == "error: a.png: cannot write out/a: No space left on device\n"
    assert contents("out") == before


@pytest.mark.parametrize("moves", [0, 1, 5, 11])
def test_an_exchange_cut_short_is_mended_by_the_next_run(dpseg, monkeypatch, moves):
    def replace(path, target, original=Path.replace, left=iter(range(moves))):  # noqa: B008
        if next(left, None) is None:
            raise OSError(errno.EIO, "Input/output error")
        return original(path, target)

    save("a.png", flag())
    dpseg(RUN, "a.png")
    names = set(contents("out"))
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace)
        assert dpseg(RUN, "a.png", "--seed", 1).code == 1
    assert Path("out/a/summary.json").exists() == (moves == 0)
    assert statuses(dpseg(RUN, "a.png", "--seed", 1)) == {"a.png": "ok"}
    assert set(contents("out")) == names


@pytest.mark.parametrize("listing", [b"a b.png\r\n\r\n", b"a b.png\0"])
def test_a_list_on_stdin(dpseg, monkeypatch, listing):
    save("a b.png", flag())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(listing)))
    assert statuses(dpseg(RUN, "-")) == {"a b.png": "ok"}


def test_a_shared_palette_gives_ids_one_meaning(dpseg):
    save("in/whole.png", flag())
    save("in/lower.png", flag()[20:])
    save("in/white.png", flag()[20:35, :, 0])
    assert dpseg(RUN, "in", "--shared-palette").code == 0
    whole = read("out/whole/labels.png")
    assert np.array_equal(read("out/lower/labels.png"), whole[20:])
    assert np.array_equal(read("out/white/labels.png"), whole[20:35])
    header, lower, *_ = csv.reader(Path("out/shares.csv").read_text().splitlines())
    assert header == ["input", "class_1", "class_2", "class_3"]
    assert lower[0] == "in/lower.png" and sorted(lower[1:]) == ["0.0", "0.4", "0.6"]
    assert set(statuses(dpseg(RUN, "in", "--shared-palette")).values()) == {"skipped"}

    save("new.png", flag()[::-1])
    assert dpseg("segment new.png -o out --model out/palette.json").code == 0
    assert np.array_equal(read("out/new/labels.png"), whole[::-1])
    Path("out/shares.csv").write_text("mine")
    assert "shares.csv is in the way" in dpseg(RUN, "in", "--shared-palette").err


def test_no_name_is_a_formula_and_each_still_opens(dpseg):
    names = ["=1+1.png", "+a.png", "-b.png", "@c.png", " =d.png"]
    for name in names:
        save(name, flag())
    assert dpseg(RUN, "--shared-palette", "--jobs", 1, "--", *names).code == 0
    for table in ("shares.csv", "group-shares.csv"):
        _, *rows = csv.reader(Path("out", table).read_text().splitlines())
        assert sorted(row[0] for row in rows) == sorted(f"./{name}" for name in names)


def test_group_shares_under_a_model_keep_other_rows_and_spare_a_users_file(dpseg):
    save("a.png", flag()), save("b.png", flag()[20:])
    dpseg(RUN, "a.png", "--shared-palette")
    dpseg(RUN, "b.png", "--model", "out/palette.json")
    _, a, b = csv.reader(Path("out/group-shares.csv").read_text().splitlines())
    assert (a[0], b[0], sorted(b[1:])) == ("a.png", "b.png", ["0.0", "0.4", "0.6"])
    Path("out/group-shares.csv").write_text("mine")
    assert dpseg(RUN, "b.png", "--model", "out/palette.json").code == 0
    assert Path("out/group-shares.csv").read_text() == "mine"


def test_another_run_takes_the_folder_meanwhile(dpseg, monkeypatch):
    def overtaken(*arguments, write=segmentation.write):
        monkeypatch.setattr(segmentation, "write", write)
        assert (
            subprocess.run(
                [sys.executable, "-m", "dpseg", *RUN.split(), "a.bmp"], capture_output=True
            ).returncode
            == 0
        )
        return write(*arguments)

    save("a.png", flag()), save("a.bmp", flag()[20:])
    monkeypatch.setattr(segmentation, "write", overtaken)
    (record,) = dpseg(RUN, "a.png").records
    assert record["outputs"]["labels"] == "out/a-png/labels.png"
    assert [len(read(f"out/{name}/labels.png")) for name in ("a", "a-png")] == [25, 45]
