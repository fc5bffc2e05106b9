"""Write results as CSV text that a spreadsheet opens safely."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np

    from dpseg.mixture.trace import Trace


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    return csv_lines(chain([header], rows))


def csv_lines(rows: Iterable[Sequence[Any]]) -> str:
    """With line feeds. The writer is left to end lines in CR LF, so that it quotes either."""
    lines: list[str] = []
    csv.writer(SimpleNamespace(write=lambda line: lines.append(line[:-2] + "\n"))).writerows(rows)
    return "".join(lines)


def as_text(name: str) -> str:
    """A user's word, after an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def columns_csv(table: "Mapping[str, np.ndarray]") -> str:
    """A table of named columns. A number that is not known leaves its cell empty."""

    def cells(column: "np.ndarray") -> list[Any]:
        if column.dtype.kind == "f":
            return ["" if math.isnan(value) else f"{value:.8g}" for value in column.tolist()]
        return list(map(as_text, column.tolist())) if column.dtype.kind == "U" else column.tolist()

    return as_csv(list(table), zip(*map(cells, table.values()), strict=True))


def trace_csv(trace: "Trace") -> str:
    """A row for each iteration of each chain, both counted from 1."""
    chains = zip(trace.k.tolist(), trace.log_joint.tolist(), trace.alpha.tolist(), strict=True)
    return "chain,iteration,k,log_joint,alpha\n" + "".join(
        f"{chain},{iteration},{k},{log_joint:.3f},{alpha:.6g}\n"
        for chain, columns in enumerate(chains, start=1)
        for iteration, (k, log_joint, alpha) in enumerate(zip(*columns, strict=True), start=1)
    )
