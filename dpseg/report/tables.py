"""Results as CSV text."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dpseg.mixture.trace import Trace


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue()


def inert(path: str) -> str:
    """The same path, spelt so that it passes for neither a formula nor an option."""
    return f"./{path}" if path[:1].isspace() or path.startswith(("=", "+", "-", "@")) else path


def trace_csv(trace: "Trace") -> str:
    """A row for each iteration of each chain, both counted from 1."""
    chains = zip(trace.k.tolist(), trace.log_joint.tolist(), trace.alpha.tolist(), strict=True)
    rows = (
        (chain, iteration, k, f"{log_joint:.3f}", f"{alpha:.6g}")
        for chain, columns in enumerate(chains, start=1)
        for iteration, (k, log_joint, alpha) in enumerate(zip(*columns, strict=True), start=1)
    )
    return as_csv(("chain", "iteration", "k", "log_joint", "alpha"), rows)
