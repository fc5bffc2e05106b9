"""Classes as plain data, for a saved model."""

from typing import Any

import numpy as np

from dpseg.arrays import stored_array
from dpseg.classes.classes import Classes, Draw
from dpseg.mixture.fitted import Mixture
from dpseg.mixture.priors.independent import Independent
from dpseg.mixture.priors.niw import NormalInverseWishart
from dpseg.mixture.trace import KPosterior

_BASES: dict[str, Any] = {"niw": NormalInverseWishart, "independent": Independent}
_ROUNDING = 1e-3  # Of weights that add up to 1


def classes_record(classes: Classes) -> dict[str, Any]:
    """The keys of a saved model that hold its classes."""
    mixture, k = classes.mixture, classes.k
    return {
        "prior": {
            "base": "independent" if isinstance(mixture.base, Independent) else "niw",
            "covariance": "diag" if mixture.base.diagonal else "full",
            "kappa0": mixture.base.kappa,
            "centre": mixture.centre.tolist(),
            "scale": mixture.scale.tolist(),
        },
        "classes": _clusters(mixture)
        | {"colours": classes.colours.tolist(), "rare": classes.rare.tolist()},
        "draws": [_clusters(draw) | {"overlap": table.tolist()} for draw, table in classes.draws],
        "k": {"burn_in": k.burn_in, "trace": k.trace.tolist(), "stopped": k.stopped},
    }


def classes_from_record(record: dict[str, Any]) -> Classes:
    """Raises KeyError, TypeError or ValueError if the record is damaged."""
    stored, prior = record["classes"], record["prior"]
    mixture = _mixture(stored, prior)
    draws = tuple(
        Draw(
            _mixture(draw, prior), _within(1.001, draw, "overlap", len(draw["weights"]), mixture.k)
        )
        for draw in record["draws"]
    )
    if not draws:
        raise ValueError("no draws")
    colours = _within(255, stored, "colours", mixture.k, 3).astype(np.uint8)
    rare = _within(1, stored, "rare", mixture.k).astype(bool)
    return Classes(mixture, colours, rare, draws, _k(record["k"]))


def _clusters(mixture: Mixture) -> dict[str, Any]:
    arrays = {name: getattr(mixture, name).tolist() for name in ("weights", "means", "covariances")}
    return arrays | {"new_weight": mixture.new_weight}


def _k(record: dict[str, Any]) -> KPosterior:
    trace, burn_in = np.array(record["trace"]), record["burn_in"]
    stopped = record.get("stopped", "iters")
    if trace.ndim != 2 or type(burn_in) is not int or not 0 <= burn_in < trace.shape[1]:
        raise ValueError("no draws")
    if trace.dtype.kind != "i" or trace.min() < 1:
        raise ValueError("a value of K is not a positive whole number")
    if stopped not in ("iters", "agreed", "stuck", "cap"):
        raise ValueError("'stopped' is unknown")
    return KPosterior(trace, burn_in, stopped)


def _within(most: float, record: dict[str, Any], name: str, *shape: int) -> np.ndarray:
    array = stored_array(record, name, *shape)
    if not 0 <= array.min() <= array.max() <= most:
        raise ValueError(f"'{name}' is not from 0 to {most:.0f}")
    return array


def _mixture(clusters: dict[str, Any], prior: dict[str, Any]) -> Mixture:
    count, size = len(clusters["weights"]), len(prior["centre"])
    mixture = Mixture(
        stored_array(clusters, "weights", count),
        stored_array(clusters, "means", count, size),
        stored_array(clusters, "covariances", count, size, size),
        float(stored_array(clusters, "new_weight")),
        stored_array(prior, "centre", size),
        stored_array(prior, "scale", size),
        _BASES[prior["base"]](float(stored_array(prior, "kappa0")), prior["covariance"] == "diag"),
    )
    np.linalg.cholesky(mixture.covariances)  # Raises unless all are positive definite.
    if min(*mixture.weights, *mixture.scale, mixture.base.kappa) <= 0 or mixture.new_weight < 0:
        raise ValueError("a weight or a scale is not positive")
    if abs(mixture.weights.sum() + mixture.new_weight - 1) > _ROUNDING:
        raise ValueError("the weights do not add up to 1")
    if not np.allclose(mixture.covariances, mixture.covariances.swapaxes(1, 2)):
        raise ValueError("a covariance is not symmetric")
    return mixture
