"""The objects' summaries in words, for a picture's page and for the folder's."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from dpseg.phrases import rounded
from dpseg.report.page.assembly import as_text, as_url

_ALTS = "The histogram of the objects' sizes", "The histogram by which the objects are sorted"


def facts(summary: Mapping[str, Any]) -> dict[str, str]:
    """By heading, of a record's summary or of a row of object-summary.csv."""
    known = {name: value for name, value in summary.items() if value not in (None, "")}
    found = {"Count": f"{round(float(known['count']), 1):,.10g}"} if "count" in known else {}
    if "density" in known:
        found["Density"] = f"{rounded(float(known['density']))} per {known['density_per']}"
    for name in filter(known.__contains__, ("d10", "d50", "d90")):
        found[name.upper()] = f"{rounded(float(known[name]))} {known['unit']}"
    if "percent_positive" in known:
        limits = [known.get(f"percent_positive_{end}") for end in ("low", "high")]
        low, high = known.get("percent_positive_interval", limits)
        interval = "" if low is None else f" ({float(low):.1f} to {float(high):.1f})"
        found["Positive"] = f"{float(known['percent_positive']):.1f}%{interval}"
    shares = (name for name in known if name.startswith("share_"))
    return found | {f"Share of {_group(name[6:])}": f"{float(known[name]):.1%}" for name in shares}


def folder_section(rows: Iterable[Mapping[str, str]], plots: Sequence[Path]) -> str:
    """The rows that are of no one picture, and the histograms. Nothing if there are none."""
    columns = {
        row["input"].capitalize().replace("Sd", "SD"): facts(row)
        for row in rows
        if not row.get("folder")
    }
    if not columns:
        return ""
    head = "".join(f'<th scope="col">{as_text(title)}</th>' for title in columns)
    body = "".join(
        f'<tr><th scope="row">{as_text(name)}</th>'
        + "".join(f"<td>{as_text(one.get(name, ''))}</td>" for one in columns.values())
        + "</tr>"
        for name in dict.fromkeys(name for one in columns.values() for name in one)
    )
    images = "".join(
        f'<img src="{as_url(path.name)}" alt="{alt}">'
        for path, alt in zip(plots, _ALTS, strict=False)
    )
    table = f'<div tabindex="0"><table><tr><td></td>{head}</tr>{body}</table></div>'
    return f'<section id="objects" aria-label="The objects">{table}{images}</section>'


def _group(name: str) -> str:
    return f"group {name}" if name.isdecimal() else name
