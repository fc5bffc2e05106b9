"""Write a check's record, its tables and its page."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from string import Template
from typing import Any

from dpseg import __version__
from dpseg.accuracy import wording
from dpseg.accuracy.folder import CheckFolder
from dpseg.accuracy.objects import COLOURS
from dpseg.accuracy.pictures import Example
from dpseg.errors import warnings_among
from dpseg.report.folder import Record, write_text, writing
from dpseg.report.page.assembly import as_text, styles
from dpseg.report.tables import as_csv
from dpseg.report.tables import as_text as as_cell

PAGES = Path(__file__).parent / "page"
_FORMAT = 1
_RECORD, _PAGE = "check.json", "report.html"
_MOST_NOTES = 20  # On the page, since each of many pictures may have one


def write_report(
    staged: Path, folder: CheckFolder, found: Record, notes: Sequence[str], worst: Sequence[Example]
) -> Record:
    """Stage the files, and return the whole record."""
    record: Record = {"format": _FORMAT, "dpseg": __version__, "results": str(folder.path.parent)}
    record |= {"method": None, "accuracy": None, "groups": [], "objects": None} | found
    notes = list(dict.fromkeys(notes))
    record |= {"notes": list(map(str, notes)), "warnings": list(map(str, warnings_among(notes)))}
    record["sentence"] = wording.sentence(record)
    record["interval_covers"] = wording.COVERS if record["method"] == "points" else None
    files = {"page": _PAGE, "record": _RECORD}
    for name, rows in _tables(record):
        write_text(staged / files.setdefault(name, f"{name.replace('_', '-')}.csv"), _csv(rows))
    record["outputs"] = {key: str(folder.path / name) for key, name in files.items()}
    with writing(staged / _RECORD) as path, path.open("w") as file:
        json.dump(record, file, indent=2, allow_nan=False)
    write_text(staged / _PAGE, _page(record, folder.path.resolve().parent.name, worst))
    return record


def _tables(record: Record) -> Iterator[tuple[str, list[Record]]]:
    pictures = record.get("pictures", [])
    if record["objects"]:
        yield "accuracy", [record["objects"]]
    else:
        keys = ("accuracy", "accuracy_interval", "adjusted_rand_index", "pixels")
        yield "accuracy", [{k: record[k] for k in keys if k in record} | record.get("points", {})]
        unit = {"unit": record["unit"]} if record.get("unit") else {}
        yield "groups", [group | unit for group in record["groups"]]
        yield "confusion", list(_cells(record))
    if pictures:
        yield (
            "pictures",
            [{k: v for k, v in p.items() if not isinstance(v, list)} for p in pictures],
        )
    if pictures and record["groups"]:
        yield "picture_groups", [{"input": p["input"]} | g for p in pictures for g in p["groups"]]
        yield "picture_confusion", [{"input": p["input"]} | c for p in pictures for c in _cells(p)]


def _cells(scores: Record) -> Iterator[Record]:
    """The cells of a confusion table. A picture's leaves out the empty ones."""
    titles = list(map(wording.title_of, scores["groups"]))
    measure = "pixels" if "pixels" in scores else "share"
    for truth, row in zip(titles, scores["confusion"], strict=True):
        for mapped, value in zip(titles, row, strict=True):
            if value or "input" not in scores:
                yield {"truth": truth, "mapped": mapped, measure: value}


def _csv(rows: Sequence[Record]) -> str:
    """An interval becomes two columns."""

    def flat(row: Record) -> Iterator[tuple[str, Any]]:
        for key, value in row.items():
            if key.endswith("_interval"):
                yield from zip((key[:-8] + "low", key[:-8] + "high"), value, strict=True)
            else:
                yield key, as_cell(value) if isinstance(value, str) else value

    return as_csv([key for key, _ in flat(rows[0])], ([v for _, v in flat(row)] for row in rows))


def _page(record: Record, title: str, worst: Sequence[Example]) -> str:
    """It has no script, and needs no other file."""
    notes = sorted(record["notes"], key=lambda note: note not in record["warnings"])
    lines = [
        f'<li class="{"warning" if note in record["warnings"] else "quiet"}">{as_text(note)}</li>'
        for note in notes[:_MOST_NOTES]
    ]
    if len(notes) > _MOST_NOTES:
        lines.append(f'<li class="quiet">{_RECORD} has {len(notes) - _MOST_NOTES:,} more.</li>')
    heading = "Objects" if record["objects"] else "Groups"
    sections = [_section(heading, _table(wording.main_table(record)), _LEGENDS[record["method"]])]
    if record["groups"]:
        what = "Shares of the unmarked area" if record["method"] == "points" else "Pixels"
        remark = f"{what}, by their true kind in rows and their mapped group in columns."
        sections.append(_section("Confusion", _table(wording.confusion_table(record)), remark))
    if worst:
        sections.append(_gallery(record, worst))
        sections.append(_section("Pictures", _table(wording.pictures_table(record))))
    method = record.get("matching") or record["interval_covers"] or ""
    truth = f"Against {record['truth']}" if record["truth"] else "Against points labelled blind"
    texts = {"title": title, "truth": truth, "sentence": record["sentence"], "method": method}
    return Template((PAGES / "html/report.html").read_text("utf-8")).substitute(
        {key: as_text(text) for key, text in texts.items()},
        version=__version__,
        style=styles(PAGES / "css/report.css"),
        notes="".join(lines),
        sections="\n".join(sections),
    )


_MEASURES = (
    "Overlap is intersection over union. Precision is the share of a mapped group that is right, "
    "and recall the share of a true kind that was mapped so."
)
_LEGENDS = {
    "pixels": f"Shares are of the compared pixels. {_MEASURES}",
    "points": "Points were drawn at random within strata of the map's groups and confidence, and "
    f"are weighted by the strata's areas (Olofsson and others, 2014). {_MEASURES}",
    "objects": "F1 is the mean over the pictures; the rest are of all the objects together.",
}


def _section(heading: str, body: str, remark: str = "") -> str:
    return f'<section><h2>{heading}</h2>{body}<p class="quiet">{as_text(remark)}</p></section>'


def _table(table: wording.Table) -> str:
    head = "".join(f'<th scope="col">{as_text(cell)}</th>' for cell in table[0])
    body = "\n".join(
        f"<tr><td>{'</td><td>'.join(map(as_text, row))}</td></tr>" for row in table[1:]
    )
    whole = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="scroller" tabindex="0">{whole}</div>'


def _gallery(record: Record, worst: Sequence[Example]) -> str:
    if record["objects"]:
        colours, measure = list(COLOURS.items()), "F1"
        remark = "Found objects are outlined, and true ones without a match are filled."
    else:
        kinds = [one for one in record["groups"] if one["share"]]
        colours, measure = [(wording.title_of(g), g["error_colour"]) for g in kinds], "accuracy"
        remark = (
            "A wrong pixel has its true kind's colour. Pale is right, and dark is not compared."
        )
    key = "".join(
        f'<li><span class="swatch" style="background:{colour}"></span> {as_text(name)}</li>'
        for name, colour in colours
    )
    figures = "".join(
        f'<figure><img src="{one.address}" alt="The picture beside its errors">'
        f"<figcaption>{as_text(one.input)}: {measure} {one.score:.3f}</figcaption></figure>"
        for one in worst
    )
    heading = "Errors" + " in the worst pictures" * (len(worst) < len(record["pictures"]))
    return _section(
        heading, f'<ul class="key">{key}</ul><div class="gallery">{figures}</div>', remark
    )
