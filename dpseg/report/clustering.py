"""The files of one table's result, and its record."""

from pathlib import Path
from typing import Any

import numpy as np

from dpseg.mixture.posterior import Posterior
from dpseg.report import plots
from dpseg.report.k_plot import k_posterior
from dpseg.report.pictures import write_png
from dpseg.report.tables import as_csv, trace_csv
from dpseg.table import Table


def write(table: Table, posterior: Posterior, folder: Path, title: str) -> dict[str, Any]:
    """Write every file but the summary. Returns the summary's findings, with bare file names."""
    values = table.values
    mixture, labels = posterior.best.by_size(values)
    terms = mixture.log_terms(values)
    sure = np.exp(terms.max(axis=1) - np.logaddexp.reduce(terms, axis=1))
    rows = zip((labels + 1).tolist(), sure.round(4).tolist(), strict=True)
    (folder / "labels.csv").write_text(as_csv(("label", "probability"), rows))
    (folder / "trace.csv").write_text(trace_csv(posterior.trace))
    write_png(folder / "k_posterior.png", k_posterior(posterior.k, title))
    write_png(folder / "scatter.png", plots.scatter(values, labels, mixture, table.columns, title))

    sizes = np.bincount(labels, minlength=mixture.k).tolist()
    clusters = [
        {
            "id": k + 1,
            "share": sizes[k] / len(values),
            "rows": sizes[k],
            "weight": float(mixture.weights[k]),
            "mean": mixture.means[k].tolist(),
            "covariance": mixture.covariances[k].tolist(),
        }
        for k in range(mixture.k)
    ]
    names = ("labels.csv", "k_posterior.png", "scatter.png", "trace.csv")
    return {
        "rows": len(values),
        "columns": list(table.columns),
        "k": posterior.k.record(),
        "clusters": clusters,
        "notes": list(table.notes),
        "outputs": {Path(name).stem: name for name in names},
    }
