"""The odds that two neighbouring groups are one, from a small network.

`benchmarks/fit_tables.py` fits the numbers in weights.json to simulated tables.
"""

import functools
import json
from dataclasses import dataclass
from importlib import resources

import numpy as np

from dpseg.groups.rows.links import Links

_WITH_UNITS = ("nearness", "saddle", "pass")  # These count only beside a group's own values.


def evidence(links: Links) -> np.ndarray:
    """(L, F) what the network sees of each link. Nothing in it has a unit."""
    closeness, contact, rows = links.closeness, links.contact, links.totals["rows"]
    smaller_first = rows[links.ends[:, :1]] <= rows[links.ends[:, 1:]]
    ends = np.where(smaller_first, links.ends, links.ends[:, ::-1]).T
    border = (contact["crowding"] + closeness["saddle"]) / (contact["edges"] + 1)
    crowding = (links.totals["crowding"] / rows)[ends]
    all_edges = np.bincount(links.ends.ravel(), contact["edges"].repeat(2))
    nearest = np.full(len(rows), -np.inf)
    np.maximum.at(nearest, links.ends.ravel(), closeness["nearness"].repeat(2))

    of_the_pair = [values for name, values in closeness.items() if name not in _WITH_UNITS]
    of_the_pair += [np.log1p(contact["edges"]), np.log1p(contact["mutual"])]
    of_each_group = [
        np.log(rows)[ends],
        np.log(links.totals["pieces"])[ends],
        (links.totals["elongation"] / rows)[ends],
        (links.totals["tails"] / rows)[ends],
        closeness["nearness"] - crowding,  # The gap, in the group's own spacings
        closeness["nearness"] - nearest[ends],  # Whether another group is nearer
        closeness["saddle"] - links.peaks["crowding"][ends],  # The dip, by the rows
        np.arcsinh(closeness["pass"] - links.peaks["density"][ends]),  # The dip, by the mixture
        border - crowding,
        (contact["edges"] + 0.5) / (all_edges[ends] + 1),
    ]
    of_the_table = [np.log(links.columns), np.log(rows.sum())]
    of_the_table += [links.totals[name].sum() / rows.sum() for name in ("elongation", "tails")]
    return np.vstack([*of_the_pair, *of_each_group, np.outer(of_the_table, np.ones(len(border)))]).T


@dataclass(frozen=True, eq=False)
class Network:
    """Logistic regression on one layer of rectified units."""

    lowest: np.ndarray  # (F,) evidence is held within the range that the fit saw
    highest: np.ndarray  # (F,)
    hidden: np.ndarray  # (F, H)
    hidden_bias: np.ndarray  # (H,)
    output: np.ndarray  # (H,)
    output_bias: np.ndarray  # ()

    def log_odds(self, links: Links) -> np.ndarray:
        seen = evidence(links).clip(self.lowest, self.highest)
        return np.maximum(seen @ self.hidden + self.hidden_bias, 0) @ self.output + self.output_bias


@functools.cache
def fitted_network() -> Network:
    fit = json.loads(resources.files("dpseg.groups.rows").joinpath("weights.json").read_text())
    return Network(**{name: np.array(values) for name, values in fit.items()})
