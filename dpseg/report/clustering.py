"""Write the files of one table's result, and give its record."""

from pathlib import Path
from typing import Any

import numpy as np

from dpseg.arrays import hex_of
from dpseg.errors import warnings_among
from dpseg.mixture.fitted import Mixture
from dpseg.mixture.posterior import Posterior
from dpseg.pipeline.rows import Assignment, RowGroups
from dpseg.report.charts import k_posterior
from dpseg.report.folder import write_text
from dpseg.report.png import write_png
from dpseg.report.scatter import group_colours, scatter
from dpseg.report.tables import as_csv, as_text, trace_csv
from dpseg.table import Table
from dpseg.table.numbers import is_missing, is_number


def write(
    table: Table,
    posterior: Posterior,
    found: Assignment,
    notes: list[str],
    folder: Path,
    title: str,
) -> dict[str, Any]:
    """Write every file but the summary. Returns the summary's findings, with bare file names."""
    results = {
        "label": found.clusters.tolist(),
        "probability": found.probabilities.round(4).tolist(),
    }
    texts = {"labels.csv": _csv(results), "trace.csv": trace_csv(posterior.trace)}
    if found.groups is not None:
        results["group"] = found.groups.tolist()
        texts["groups.csv"] = _csv({"group": results["group"]})
    texts["rows.csv"] = _beside_the_input(table, results)
    for name, text in texts.items():
        write_text(folder / name, text)

    fitted = found.fitted.labels if found.fitted else None
    plots = {
        "k_posterior.png": k_posterior(posterior.k, title),
        "scatter.png": scatter(
            table, found.clusters[table.complete] - 1, found.mixture, fitted, title
        ),
    }
    for name, plot in plots.items():
        write_png(folder / name, plot)
    return {
        "rows": len(table.rows),
        "columns": list(table.columns),
        "k": posterior.k.record(),
        "clusters": _clusters(found.mixture, found.clusters[found.clusters > 0] - 1),
        **({} if found.groups is None or not found.fitted else _groups(found.fitted, found.groups)),
        "notes": notes,
        "warnings": list(warnings_among(notes)),
        "outputs": {Path(name).stem: name for name in sorted(texts | plots)},
    }


def _csv(columns: dict[str, list[Any]]) -> str:
    return as_csv(list(columns), zip(*columns.values(), strict=True))


def _beside_the_input(table: Table, results: dict[str, list[Any]]) -> str:
    """The input's columns as they were written, and then ours, renamed if a name is taken."""

    def kept(cell: Any) -> Any:
        plain = not isinstance(cell, str) or is_number(cell) or (is_missing(cell) and len(cell) < 2)
        return cell if plain else as_text(cell)

    header = [as_text(column.name) for column in table.source]
    for name in results:
        while name in map(str.lower, header):
            name = f"dpseg_{name}"
        header.append(name)
    cells = (map(kept, column.cells) for column in table.source)
    return as_csv(header, zip(*cells, *results.values(), strict=True))


def _clusters(mixture: Mixture, labels: np.ndarray) -> list[dict[str, Any]]:
    return [
        {
            "id": k + 1,
            "share": size / len(labels),
            "rows": size,
            "weight": float(mixture.weights[k]),
            "mean": mixture.means[k].tolist(),
            "covariance": mixture.covariances[k].tolist(),
        }
        for k, size in enumerate(np.bincount(labels, minlength=mixture.k).tolist())
    ]


def _groups(groups: RowGroups, ids: np.ndarray) -> dict[str, Any]:
    """A group's `hex` is its colour in the scatter plot."""
    sizes, rows = np.bincount(ids)[1:].tolist(), int(np.count_nonzero(ids))
    hexes = [hex_of(colour) for colour in group_colours(len(sizes))]
    posterior = {str(count): share for count, share in groups.counts.items()}
    return {
        "groups": [
            {"id": g + 1, "hex": hexes[g], "share": size / rows, "rows": size}
            for g, size in enumerate(sizes)
        ],
        "group_count": {"mode": groups.mode, "posterior": posterior},
    }
