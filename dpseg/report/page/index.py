"""Write index.html: a card for each result. It imports little, for a run that skips them all."""

import hashlib
import json
import os
import re
from collections import Counter
from collections.abc import Container
from contextlib import suppress
from itertools import islice, takewhile
from pathlib import Path
from typing import NamedTuple

from dpseg import __version__
from dpseg.phrases import counted
from dpseg.report.folder import Record
from dpseg.report.page.assembly import as_json, as_text, as_url, assemble
from dpseg.report.page.objects import facts as object_facts
from dpseg.sources.names import place_from

_SEAL = "<!-- Written by dpseg, which replaces this page unless it has been edited. {} -->\n"
_SEAL_BYTES = len(_SEAL.format(hashlib.sha256().hexdigest()))
_STATUSES = {"ok": "done", "skipped": "skipped (done before)", "failed": "failed"}
_SINGULAR = {"classes": "class", "groups": "group", "regions": "region", "slices": "slice"}
_SINGULAR |= {"objects": "object"}
_LABELLED_SHARE = 0.05  # A smaller part of a bar has no room for its id.
_HELD_SHARE = 0.01  # With less of a group, a picture is not said to hold it.
_SHOWN_EXAMPLES = 4  # Of each group
MOST_EXAMPLES = 64  # Groups, of which a picture's examples.jpg has the first
_DISAGREEMENT = "The chains disagree on the number of classes"


class _Pooled(NamedTuple):
    """A class or group of a shared palette, with its mean colour and share of all the pixels."""

    name: str
    hex: str
    share: float


Palette = dict[int, _Pooled]


def index_html(
    records: list[Record], out: Path, shared: bool, apart: Container[Path] = (), objects: str = ""
) -> str:
    """The page for a batch's records, to be saved in `out`.

    Args:
        shared: Whether all were labelled by one model, so that an id means the same in each.
        apart: The folders of results that are exceptions to that.
        objects: The section on all the objects, as HTML.
    """
    records = sorted(records, key=lambda record: _natural(record["input"]))
    done = [record for record in records if record["status"] != "failed"]
    others = {
        id(r) for r in done if Path(r["outputs"].get("summary", "")).parent in apart and shared
    }
    done = [record for record in done if id(record) not in others]
    kind = "groups" if done and all(record.get("groups") for record in done) else "classes"
    palette = _palette(done, kind) if shared else {}
    rough = bool(palette) and not done[0]["k"]["chains_agree"]
    names = short_names([record["input"] for record in records])
    cards = (
        _failure(record, name)
        if record["status"] == "failed"
        else _card(record, name, out, kind, palette, id(record) in others)
        for record, name in zip(records, names, strict=True)
    )
    page = assemble(
        "index",
        title=as_text(Path(os.path.abspath(out)).name),  # noqa: PTH100 (a link keeps its name)
        version=__version__,
        tally=_tally(records),
        layout="list" if palette else "grid",
        kind=kind,
        objects=objects,
        remark=f'<p class="quiet">{_DISAGREEMENT} in the shared fit.</p>' if rough else "",
        palette="".join(_palette_entry(number, palette, done, kind, out) for number in palette),
        holdings="".join(
            f'<option value="holds {number}">Holding {as_text(one.name)}</option>'
            for number, one in palette.items()
        ),
        held_share=str(_HELD_SHARE),
        share_orders="".join(
            f'<option value="share {number}">Share of {as_text(one.name)}</option>'
            for number, one in palette.items()
        ),
        cards="\n".join(cards),
        failures=as_json(
            [_kept(record, out) for record in records if record["status"] == "failed"]
        ),
    )
    return page + _seal(page.encode())


def failures_in(page: Path) -> list[Record]:
    """The failed records that one of our pages shows, each with its input's `place` from there."""
    with suppress(OSError):
        if found := re.search(rb'<script id="failures"[^>]*>(.*?)</script>', page.read_bytes()):
            return json.loads(found[1])
    return []


def _kept(failure: Record, out: Path) -> Record:
    return {"place": place_from(out, Path(failure["input"]))} | failure


def is_ours(path: Path) -> bool:
    """Whether this file is an index that dpseg wrote, and that nobody has changed since."""
    try:
        if path.is_symlink() or not path.is_file():
            return False
        content = path.read_bytes().replace(b"\r\n", b"\n")
    except OSError:
        return False
    return content[-_SEAL_BYTES:] == _seal(content[:-_SEAL_BYTES]).encode()


def _seal(page: bytes) -> str:
    return _SEAL.format(hashlib.sha256(page.replace(b"\r\n", b"\n")).hexdigest())


def _card(record: Record, name: str, out: Path, kind: str, palette: Palette, apart: bool) -> str:
    if apart:
        kind, palette = "groups" if record.get("groups") else "classes", {}
    warnings = record.get("warnings", [])
    rough = not (
        record["k"]["chains_agree"] or palette
    )  # A warning on the shared fit is shown once.
    page = _link(record, out, "view", "overview", "summary")
    title = f'title="{as_text(record["input"])}"'
    heading = f'<a href="{page}" {title}>{as_text(name)}</a>' if page else as_text(name)
    picture = _link(record, out, "thumbnail", "overview")
    thumbnail = f'<img src="{picture}" alt="" loading="lazy">' if picture else ""
    counts = {key: len(record.get(key) or ()) for key in _SINGULAR if key != "objects"}
    counts = {key: count for key, count in counts.items() if count}
    counts |= {"objects": record["objects"]["count"]} if record.get("objects") else {}
    facts = ", ".join(_counted(count, key) for key, count in counts.items())
    keys = " ".join(f'data-{key}="{count}"' for key, count in counts.items())
    summary = record.get("object_summary", {})
    keys += f' data-size="{summary["d50"]}"' if summary.get("d50") else ""
    said = object_facts(summary)
    measured = ", ".join(f"{name} {said[name]}" for name in ("D50", "Positive") if name in said)
    shares = " ".join(f"{entry['id']}:{entry['share']}" for entry in record[kind] if not apart)
    skipped = ' · <span class="tag">skipped</span>' if record["status"] == "skipped" else ""
    return (
        f'<li class="card" data-status="{record["status"]}" data-warnings="{len(warnings)}" {keys}'
        f' data-shares="{shares}"><div class="thumbnail">{thumbnail}</div><div class="about">'
        f"<h2>{heading}</h2><p>{facts}</p>"
        + f"<p>{as_text(measured)}</p>" * bool(measured)
        + f'<p class="quiet">{record["width"]} × {record["height"]}{skipped}</p>'
        + f'<p class="quiet">{_DISAGREEMENT}</p>' * rough
        + '<p class="quiet">Not labelled with the shared palette</p>' * apart
        + "".join(f'<p class="warning">{as_text(warning)}</p>' for warning in warnings)
        + f"</div>{_bar(record[kind], kind, palette)}</li>"
    )


def _failure(record: Record, name: str) -> str:
    cause = record["error"].removeprefix(f"{record['input']}: ")
    return (
        '<li class="card" data-status="failed" data-warnings="0">'
        '<div class="thumbnail">Failed</div><div class="about">'
        f'<h2 title="{as_text(record["input"])}">{as_text(name)}</h2>'
        f'<p class="failure">{as_text(cause)}</p></div></li>'
    )


def _bar(entries: list[Record], kind: str, palette: Palette) -> str:
    """The shares end to end. A shared palette gives an id one colour in every bar."""
    parts, words = [], []
    for entry in entries:
        if share := entry["share"]:
            colour = palette[entry["id"]].hex if palette else entry["hex"]
            ink = "dark" if _is_pale(colour) else "light"
            words.append(as_text(f"{_capitalised(entry, kind)}: {share:.1%}"))
            label = as_text(entry.get("name") or entry["id"]) if share >= _LABELLED_SHARE else ""
            parts.append(
                f'<span class="{ink}" style="width:{share:.2%};background:{as_text(colour)}"'
                f' title="{words[-1]}">{label}</span>'
            )
    return f'<div class="bar" role="img" aria-label="{", ".join(words)}">{"".join(parts)}</div>'


def _palette(done: list[Record], kind: str) -> Palette:
    pixels, sums = Counter[int](), Counter[tuple[int, int]]()
    for record in done:
        for entry in record[kind]:
            pixels[entry["id"]] += entry["pixels"]
            for channel, level in enumerate(_channels(entry["hex"])):
                sums[entry["id"], channel] += level * entry["pixels"]
    names = {entry["id"]: _name(entry, kind) for record in done for entry in record[kind]}
    return {
        number: _Pooled(
            names[number],
            "#" + bytes(round(sums[number, channel] / count) for channel in range(3)).hex(),
            count / pixels.total(),
        )
        for number, count in sorted(pixels.items())
        if count
    }


def _name(entry: Record, kind: str) -> str:
    return entry.get("name") or f"{_SINGULAR[kind]} {entry['id']}"


def _capitalised(entry: Record, kind: str) -> str:
    """A user's name stays as it was given."""
    return entry.get("name") or _name(entry, kind).capitalize()


def _channels(colour: str) -> bytes:
    return bytes.fromhex(colour[1:])


def _is_pale(colour: str) -> bool:
    red, green, blue = _channels(colour)
    return 0.3 * red + 0.59 * green + 0.11 * blue > 125


def _palette_entry(number: int, palette: Palette, done: list[Record], kind: str, out: Path) -> str:
    """A button that sorts by the share, and one with examples that finds the pictures."""
    found = [(r, entry) for r in done for entry in r[kind] if entry["id"] == number]
    holders = sorted(
        (pair for pair in found if pair[1]["share"] >= _HELD_SHARE),
        key=lambda pair: -pair[1]["share"],
    )
    examples = filter(None, (_example(record, entry, out) for record, entry in holders))
    return (
        f'<li><button type="button" id="entry-{number}" value="share {number}"'
        ' title="Sort by this share">'
        f'<span class="swatch" style="background:{as_text(palette[number].hex)}"></span>'
        f'<span class="name">{as_text(_capitalised(found[0][1], kind))}</span> '
        f'<span class="quiet">{palette[number].share:.1%}</span></button>'
        f'<button type="button" value="holds {number}" aria-describedby="entry-{number}"'
        f' title="Show only those with at least {_HELD_SHARE:.0%} of it">'
        f"{''.join(islice(examples, _SHOWN_EXAMPLES))}"
        f'<span class="quiet">In {len(holders):,} of {len(done):,}</span></button></li>'
    )


def _example(record: Record, entry: Record, out: Path) -> str:
    """The group's square in the picture's row of examples, if that has one."""
    row, groups = _link(record, out, "examples"), record.get("groups", [])[:MOST_EXAMPLES]
    if not row or entry not in groups:
        return ""
    style = f"background-image:url({row});--place:{groups.index(entry)}"
    title = as_text(f"{Path(record['input']).name}: {entry['share']:.1%}")
    return f'<span class="example" style="{style}" title="{title}" aria-hidden="true"></span>'


def _tally(records: list[Record]) -> str:
    found = Counter(record["status"] for record in records)
    parts = [f"{found[status]:,} {word}" for status, word in _STATUSES.items() if found[status]]
    return f"{counted(len(records), 'input')}: {', '.join(parts) or 'none'}"


def _counted(count: int, plural: str) -> str:
    return f"{count:,}&nbsp;{_SINGULAR[plural] if count == 1 else plural}"


def _link(record: Record, out: Path, *outputs: str) -> str:
    """To the first of these outputs that is on disk; "" if none is."""
    targets = filter(None, map(record["outputs"].get, outputs))
    target = next(filter(os.path.isfile, targets), None)
    return as_url(os.path.relpath(target, out)) if target else ""


def short_names(inputs: list[str]) -> list[str]:
    """The paths less the folders that they all lie in."""
    paths = [Path(name) for name in inputs]
    levels = zip(*(path.parent.parts for path in paths), strict=False)
    common = len(list(takewhile(lambda folders: len(set(folders)) == 1, levels)))
    return [str(Path(*path.parts[common:])) for path in paths]


def _natural(name: str) -> list[str | int]:
    """A key that puts well2 before well10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]
