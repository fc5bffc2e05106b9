"""index.html: a card for each input of a batch. Light, for a run that skips them all."""

import hashlib
import os
import re
from collections import Counter
from pathlib import Path
from urllib.parse import quote

from dpseg import __version__
from dpseg.report.folder import Record
from dpseg.report.page.assembly import as_text, assemble

_SEAL = "<!-- Written by dpseg, which replaces this page unless it has been edited. {} -->\n"
_SEAL_BYTES = len(_SEAL.format(hashlib.sha256().hexdigest()))
_STATUSES = {"ok": "done", "skipped": "skipped (done before)", "failed": "failed"}
_SINGULAR = {"classes": "class", "groups": "group", "regions": "region", "slices": "slice"}


def index_html(records: list[Record], out: Path, shared: bool) -> str:
    """The page for a batch's records, to be saved in `out`.

    Args:
        shared: Whether all were labelled by one model, so that an id means the same in each.
    """
    records = sorted(records, key=lambda record: _natural(record["input"]))
    done = [record for record in records if record["status"] != "failed"]
    kind = "groups" if done and all(record.get("groups") for record in done) else "classes"
    palette = _palette(done, kind) if shared else {}
    names = _short_names([record["input"] for record in records])
    cards = (
        _failure(record, name) if record["status"] == "failed" else _card(record, name, out, kind)
        for record, name in zip(records, names, strict=True)
    )
    page = assemble(
        "index",
        title=as_text(Path(os.path.abspath(out)).name),  # noqa: PTH100 (a link keeps its name)
        version=__version__,
        tally=_tally(records),
        layout="list" if palette else "grid",
        kind=kind,
        palette=_legend(palette, kind),
        share_orders="".join(
            f'<option value="share {number}">Share of {_SINGULAR[kind]} {number}</option>'
            for number in palette
        ),
        cards="\n".join(cards),
    )
    return page + _seal(page.encode())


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


def _card(record: Record, name: str, out: Path, kind: str) -> str:
    outputs, warnings = record["outputs"], _warnings(record)
    page = outputs.get("view") or outputs.get("overview") or outputs["summary"]
    picture = outputs.get("thumbnail") or outputs.get("overview")
    thumbnail = f'<img src="{_link(picture, out)}" alt="" loading="lazy">' if picture else ""
    counts = {key: len(record.get(key) or ()) for key in _SINGULAR}
    facts = ", ".join(_counted(count, key) for key, count in counts.items() if count)
    keys = " ".join(f'data-{key}="{count}"' for key, count in counts.items())
    shares = " ".join(f"{entry['share']:.4g}" for entry in record[kind])
    skipped = ' · <span class="tag">skipped</span>' if record["status"] == "skipped" else ""
    return (
        f'<li class="card" data-status="{record["status"]}" data-warnings="{len(warnings)}" {keys}'
        f' data-shares="{shares}"><div class="thumbnail">{thumbnail}</div><div class="about">'
        f'<h2><a href="{_link(page, out)}" title="{as_text(record["input"])}">{as_text(name)}</a>'
        f'</h2><p>{facts}</p><p class="quiet">{record["width"]} × {record["height"]}{skipped}</p>'
        + "".join(f'<p class="warning">{as_text(warning)}</p>' for warning in warnings)
        + f"</div>{_bar(record[kind], kind)}</li>"
    )


def _failure(record: Record, name: str) -> str:
    cause = record["error"].removeprefix(f"{record['input']}: ")
    return (
        '<li class="card" data-status="failed" data-warnings="0">'
        '<div class="thumbnail">Failed</div><div class="about">'
        f'<h2 title="{as_text(record["input"])}">{as_text(name)}</h2>'
        f'<p class="failure">{as_text(cause)}</p></div></li>'
    )


def _warnings(record: Record) -> list[str]:
    disagree = (
        [] if record["k"]["chains_agree"] else ["The chains disagree on the number of classes"]
    )
    return [*disagree, *record["notes"]]


def _bar(entries: list[Record], kind: str) -> str:
    """The shares end to end, as one gradient: an element for each would slow a long page down."""
    stops, words, end = [], [], 0.0
    for entry in entries:
        if entry["share"]:
            start, end = end, end + entry["share"]
            stops.append(f"{entry['hex']} {start:.2%} {end:.2%}")
            words.append(f"{_SINGULAR[kind]} {entry['id']}: {entry['share']:.1%}")
    gradient, said = as_text(f"linear-gradient(90deg,{','.join(stops)})"), as_text(", ".join(words))
    return f'<div class="bar" role="img" title="{said}" style="background:{gradient}"></div>'


def _palette(done: list[Record], kind: str) -> dict[int, tuple[str, float]]:
    """By id, the colour and the share of all the batch's usable pixels."""
    pixels, colours = Counter[int](), {}
    for record in done:
        for entry in record[kind]:
            pixels[entry["id"]] += entry["pixels"]
            colours[entry["id"]] = entry["hex"]
    total = pixels.total() or 1
    return {number: (colours[number], pixels[number] / total) for number in sorted(colours)}


def _legend(palette: dict[int, tuple[str, float]], kind: str) -> str:
    return "".join(
        f'<li><button type="button" value="share {number}" title="Sort by this share">'
        f'<span class="swatch" style="background:{as_text(colour)}"></span>'
        f'{_SINGULAR[kind].title()} {number} <span class="quiet">{share:.1%}</span></button></li>'
        for number, (colour, share) in palette.items()
    )


def _tally(records: list[Record]) -> str:
    found = Counter(record["status"] for record in records)
    parts = [f"{found[status]:,} {word}" for status, word in _STATUSES.items() if found[status]]
    return f"{len(records):,} input{'s' * (len(records) != 1)}: {', '.join(parts) or 'none'}"


def _counted(count: int, plural: str) -> str:
    return f"{count:,}&nbsp;{_SINGULAR[plural] if count == 1 else plural}"


def _link(target: str, out: Path) -> str:
    return quote(os.fsencode(Path(os.path.relpath(target, out)).as_posix()))


def _short_names(inputs: list[str]) -> list[str]:
    """The paths less the folders that they all lie in."""
    paths = [Path(name) for name in inputs]
    common = len(os.path.commonprefix([path.parent.parts for path in paths]))  # noqa: RUF071
    return [str(Path(*path.parts[common:])) for path in paths]


def _natural(name: str) -> list[str | int]:
    """A key that puts well2 before well10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]
