"""The files that cover an output folder agree with the summaries in it, after any runs."""

import csv
import errno
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.image.files import dicom
from tests.pictures import flag, read, save

RUN = "segment --iters 20 --no-regions --jobs 1 --json -o out"
DISC = np.uint8(200) * (np.hypot(*np.mgrid[-20:20, -30:30]) < 9)
SHARED = "in --shared-palette --html"


@pytest.fixture
def run(dpseg, monkeypatch):
    from dpseg.batch import executors, processes

    monkeypatch.setattr(processes, "Processes", lambda count: executors.Here())  # Starts sooner
    for name, picture in (("a", flag()), ("b", flag()[5:]), ("sub/c", flag()[:40])):
        save(f"in/{name}.png", picture)

    def checked(line, code=0):
        outcome = dpseg(f"{RUN} {line}")
        assert outcome.code == code, outcome.err
        check(Path("out"))
        return outcome

    return checked


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def inputs(path):
    return sorted({Path(row["input"]).stem for row in rows(path)})


def check(out):
    records = [json.loads(path.read_text()) for path in out.rglob("summary.json")]
    shares = {(r["input"], g["id"]): g["share"] for r in records for g in r["groups"]}
    table = rows(out / "results.csv") if records else []
    assert {(row["input"], int(row["group"])): float(row["share"]) for row in table} == shares
    for row in rows(out / "group-shares.csv") if (out / "group-shares.csv").exists() else ():
        source = row.pop("input")
        assert {(source, int(key[6:])): float(value) for key, value in row.items()} == {
            key: share for key, share in shares.items() if key[0] == source
        }


def test_a_plain_run_removes_a_palette_that_nothing_uses(run):
    assert not any(record["warnings"] for record in run(SHARED).records)
    outcome = run("in --groups 2")
    assert "no result uses out/palette.json" in outcome.err
    names = {path.name for path in Path("out").iterdir() if path.is_file()}
    assert names == {"results.csv", "index.html"}
    assert "view.html" not in Path("out/index.html").read_text()


def test_ids_of_another_meaning_stay_out_of_the_share_tables(run):
    run(SHARED)
    outcome = run("in/a.png --model out/palette.json --groups 2")
    assert "leaves out 1 of 3 images" in outcome.err
    assert (inputs("out/group-shares.csv"), inputs("out/shares.csv")) == (["b", "c"], [*"abc"])
    run("in/a.png")
    shutil.copy("out/a/model.json", "other.json")
    run("in/a.png --model other.json")
    assert inputs("out/group-shares.csv") == inputs("out/shares.csv") == ["b", "c"]
    run("in --model out/palette.json --groups 2")
    assert inputs("out/group-shares.csv") == [*"abc"]


def test_a_second_folder_joins_the_first_and_a_deleted_result_leaves(run):
    run(SHARED)
    save("more/d.png", flag())
    shutil.rmtree("out/b")
    run("more --html")
    index = Path("out/index.html").read_text()
    assert [f"{name}/view.html" in index for name in "abcd"] == [True, False, True, True]


def test_output_folders_within_one_another(run):
    run(SHARED)
    run("in/sub/c.png --model out/palette.json --groups 2 -o out/sub")  # As its page offers
    run("in --groups 1")
    check(Path("out/sub"))


def test_an_interrupted_run_leaves_the_tables_true(run, monkeypatch):
    def interrupt(console, record):
        raise KeyboardInterrupt

    run("in")
    monkeypatch.setattr("dpseg.cli.console.Console.report", interrupt)
    run("in --groups 2", code=130)
    assert len(rows("out/results.csv")) == 2 + 3 + 3


def test_a_users_table_is_left_alone(run, dpseg):
    Path("out").mkdir()
    Path("out/results.csv").write_text("mine")
    assert "see out/dpseg-results.csv" in dpseg(RUN, "in/a.png").err
    assert Path("out/results.csv").read_text() == "mine"
    assert inputs("out/dpseg-results.csv") == ["a"]


def test_a_name_is_no_formula(run):
    (record,) = run("in/a.png --names =1+1,-x,sky").records
    assert [group["name"] for group in record["groups"]] == ["=1+1", "-x", "sky"]
    assert [row["name"] for row in rows("out/results.csv")] == ["'=1+1", "'-x", "sky"]


@pytest.mark.parametrize(
    "line", ["in --mask out/a/labels.png", "in --mask link.png", "in/a.png out/a/segmented.png"]
)
def test_a_run_refuses_to_replace_what_it_reads(run, line):
    run("in/a.png")
    Path("link.png").symlink_to("out/a/labels.png")
    before = Path("out/a/summary.json").read_bytes()
    assert "which this run would replace" in run(line, code=2).err
    assert Path("out/a/summary.json").read_bytes() == before and not Path("out/b").exists()


def test_a_results_own_model_and_marks_are_kept(run):
    save("out/a/marks.png", flag())
    run("in/a.png")
    model = Path("out/a/model.json").read_bytes()
    run("in --model out/a/model.json --names x,y,z")
    assert Path("out/a/model.json").read_bytes() == model and Path("out/a/marks.png").exists()
    assert inputs("out/group-shares.csv") == [*"abc"]


def test_masks_pair_by_stem_and_count_in_a_rerun(run):
    save("in/masks/a.tif", flag()[..., 2] > 100)
    save("in/masks/sub/c.png", flag()[:40, :, 2] < 100)
    outcome = run("in --mask in/masks", code=1)
    assert "in/b.png: --mask in/masks has no image named b" in outcome.err
    assert [read(f"out/{name}/labels.png").astype(bool).sum() for name in ("a", "sub/c")] == [
        25 * 60,
        20 * 60,
    ]
    save("in/masks/a.tif", flag()[..., 2] < 200)
    statuses = {r["input"]: r["status"] for r in run("in --mask in/masks", code=1).records}
    assert statuses == {"in/a.png": "ok", "in/b.png": "failed", "in/sub/c.png": "skipped"}


def test_a_sidecar_counts_in_a_rerun_and_other_files_are_counted(run):
    Path("in/sub/c.pgw").write_text("2\n0\n0\n-2\n100\n200\n")
    for name in ("x.txt", "y.TXT", "z.pdf"):
        Path("in/sub", name).touch()
    assert "passed over 3 files that are not images: 2 .txt, 1 .pdf" in run("in/sub").err
    Path("in/sub/c.pgw").write_text("3\n0\n0\n-3\n100\n200\n")
    (record,) = run("in/sub").records
    assert (record["status"], record["pixel_size"]["x"]) == ("ok", 3)


def test_a_joined_folder_is_one_result(run):
    for number in (1, 2, 10):
        save(f"scans/head/{number}.png", flag())
    (record,) = run("scans --join slices").records
    assert (record["outputs"]["labels"], len(record["slices"])) == ("out/head/labels.tif", 3)
    save("scans/head/2.png", flag()[::-1])
    assert run("scans/head --join slices").records[0]["status"] == "ok"


def test_a_failed_write_names_its_file(run, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    def opened(path, *arguments, original=Path.open, **keywords):
        file = original(path, *arguments, **keywords)
        if path.name == "labels.png":
            file.write = full
        return file

    monkeypatch.setattr(Path, "open", opened)
    assert "cannot write out/a/labels.png: No space left" in run("in/a.png", code=1).err


def test_a_warning_is_in_the_record_and_is_told_again_when_skipped(run):
    for _ in range(2):
        outcome = run("in/a.png --names one")
        (warning,) = outcome.records[0]["warnings"]
        assert outcome.err.count(warning) == 1 and f"warning: in/a.png: {warning}" in outcome.err
    assert run("in/a.png").records[0]["warnings"] == []


def test_marks_on_one_image_serve_a_shared_palette(run):
    marks = np.zeros((45, 60), np.uint8)
    marks[8:11, 10:50], marks[26:29, 10:50], marks[39:42, 10:50] = 2, 5, 2
    save("out/a/marks.png", marks)
    records = run("in --marks out --shared-palette --names colour,white --export").records
    for record in records:
        assert [(g["id"], g["name"], g["marked"]) for g in record["groups"]] == [
            (2, "colour", True),
            (5, "white", True),
        ]
    assert read("out/b/groups.png")[[5, 22, 35], 30].tolist() == [2, 5, 2]
    assert read("out/b/grouped.png")[22, 30].min() > 240
    assert read("out/b/group-masks/group-005.png").any()

    warned = {r["input"]: bool(r["warnings"]) for r in run("in --marks out").records}
    assert warned == {"in/a.png": False, "in/b.png": True, "in/sub/c.png": True}
    Path("empty").mkdir()
    assert "no image there has the stem" in run("in --marks empty", code=2).err


def test_exposures_are_matched_under_a_shared_palette(run):
    rng, shares = np.random.default_rng(0), {"a": 0.3, "b": 0.5, "c": 0.6}
    for (name, share), gain in zip(shares.items(), (0.45, 0.75, 1.2), strict=True):
        phases = np.where(np.arange(80)[:, None] < 80 * share, 190, 120) + rng.normal(
            0, 3, (80, 80)
        )
        save(f"alloy/{name}.png", (gain * phases).astype(np.uint8))
    unmatched = run("alloy --shared-palette --groups 2").records
    assert all("--match-exposure" in record["warnings"][0] for record in unmatched)
    for record in run("alloy --shared-palette --groups 2 --match-exposure").records:
        bright = max(record["groups"], key=lambda group: group["hex"])
        assert bright["share"] == pytest.approx(shares[Path(record["input"]).stem], abs=0.02)
        assert not record["warnings"]


def test_a_run_keeps_its_model_when_another_replaces_the_palette(run, dpseg, monkeypatch):
    alone = run("in --shared-palette").records
    save("other/z.png", 255 - flag())
    dpseg(RUN, "other", "--shared-palette", "-o", "elsewhere")
    monkeypatch.setattr(
        "dpseg.cli.console.Console.advance",
        lambda *_, steps=1: steps and shutil.copy("elsewhere/palette.json", "out/palette.json"),
    )
    for line in ("in --model out/palette.json", "in --shared-palette"):
        shutil.copy("out/a/model.json", "out/palette.json")
        outcome = run(f"{line} --force")
        assert [record["groups"] for record in outcome.records] == [r["groups"] for r in alone]
        assert len({record["model_digest"] for record in outcome.records}) == 1
    assert "another run has replaced out/palette.json" in outcome.err


@pytest.mark.parametrize("digests", [True, False])
def test_an_edited_table_is_kept_and_never_taken_in(run, digests):
    for name in ("a", "b", "sub/c"):
        save(f"in/{name}.png", DISC)
    run("in --objects brightest")
    table, summary = Path("out/a/objects.csv"), Path("out/a/summary.json")
    before = rows("out/objects.csv")
    if not digests:  # As dpseg 0.3 wrote it
        lines = table.read_text().splitlines()
        table.write_text("".join(",".join(line.split(",")[:14]) + "\n" for line in lines))
        record = json.loads(summary.read_text())
        summary.write_text(json.dumps({k: v for k, v in record.items() if k != "digests"}))
    assert {record["status"] for record in run("in --objects brightest").records} == {"skipped"}
    edited = table.read_bytes().replace(b"\n", b",mine\r\n")
    table.write_bytes(edited)
    assert "leaves out in/a.png" in run("in/b.png --objects brightest").err
    assert inputs("out/objects.csv") == ["b", "c"]
    assert "kept as objects-edited.csv" in run("in --objects brightest").err
    assert Path("out/a/objects-edited.csv").read_bytes() == edited
    assert rows("out/objects.csv") == before


def test_rows_of_a_picture_that_has_since_failed_have_a_note(run):
    run("in --html")
    good = Path("in/a.png").read_bytes()
    Path("in/a.png").write_bytes(good[:60])
    for line, code in (("in --html", 1), ("in/b.png --html --groups 2", 0)):
        assert "an earlier run's rows for in/a.png" in run(line, code).err
        assert {row["input"] for row in rows("out/results.csv") if row["note"]} == {"in/a.png"}
        assert 'data-status="failed" data-warnings' in Path("out/index.html").read_text()
    Path("in/a.png").write_bytes(good)
    run("in/a.png --html")
    assert "note" not in rows("out/results.csv")[0]
    assert 'data-status="failed" data-warnings' not in Path("out/index.html").read_text()


def test_an_unrelated_result_leaves_the_palette_on_the_index(run):
    run(SHARED)
    save("other.png", flag()[:30])
    run("other.png --html --no-groups")
    page = Path("out/index.html").read_text()
    assert page.count("In 3 of 3") >= 2 and page.count("Not labelled with the shared") == 1


@pytest.mark.parametrize(
    ("options", "code"), [("--names bg,nucleus --objects cell", 2), ("--groups 2 --objects 3", 1)]
)
def test_objects_that_cannot_be_met_leave_the_palette(run, options, code):
    run("in --shared-palette")
    palette = Path("out/palette.json").read_bytes()
    assert "no such group" in run(f"in --shared-palette {options}", code).err
    assert Path("out/palette.json").read_bytes() == palette


def test_a_carriage_return_in_a_name_stays_in_its_cell(dpseg):
    save("in/a\rb.png", DISC)
    for _ in range(2):
        outcome = dpseg(RUN, "in", "--objects", "brightest", "--html")
        assert outcome.code == 0 and "\r" not in outcome.err
    for name in ("results.csv", "objects.csv"):
        with Path("out", name).open(newline="") as file:
            assert {row["input"] for row in csv.DictReader(file)} == {"in/a\rb.png"}


def test_a_series_is_listed_once_whichever_files_come_and_go(run):
    Path("scan").mkdir()
    for z in range(4):
        dicom(f"scan/s{z}.dcm", flag()[..., 1].copy(), z, SeriesNumber=1)
    run("scan --stack")
    Path("scan/s0.dcm").unlink()
    run("scan --stack")
    assert inputs("out/results.csv") == ["s1"]
    for z in range(2):
        dicom(f"scan/t{z}.dcm", flag()[..., 1].copy(), z, "1.2.4", SeriesNumber=2)
    run("scan --stack")
    assert {row["folder"] for row in rows("out/results.csv")} == {"scan", "scan-series-2"}


def test_marks_serve_only_the_picture_that_they_mirror(run):
    marks = np.zeros(flag().shape[:2], np.uint8)
    marks[5, 5:30], marks[-3, 5:30] = 1, 2
    save("marks/a.png", marks)
    save("in/sub/a.png", flag())

    def marked(line):
        records = run(f"{line} --marks marks").records
        return {r["input"]: len(r["warnings"]) for r in records if r["groups"][0]["marked"]}

    assert marked("in") == {"in/a.png": 0}
    Path("in/a.png").unlink()
    assert marked("in") == {"in/sub/a.png": 0}
    save("in/too/a.png", flag())
    assert marked("in") == {"in/sub/a.png": 1, "in/too/a.png": 1}
