"""Models as versioned plain data: the content of `model.json`."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from dpseg.classes.model import Draw, Model
from dpseg.errors import InputError
from dpseg.mixture.fitted import Mixture
from dpseg.mixture.priors.independent import Independent
from dpseg.mixture.priors.niw import NormalInverseWishart
from dpseg.mixture.trace import KPosterior
from dpseg.settings import SPACES

FORMAT = 1
KIND = "dpseg model"
_BASES: dict[str, Any] = {"niw": NormalInverseWishart, "independent": Independent}


def dumps(model: Model) -> str:
    mixture = model.mixture
    record = {
        "kind": KIND,
        "format": FORMAT,
        "space": model.space,
        "prior": {
            "base": "independent" if isinstance(mixture.base, Independent) else "niw",
            "covariance": "diag" if mixture.base.diagonal else "full",
            "kappa0": mixture.base.kappa,
            "centre": mixture.centre.tolist(),
            "scale": mixture.scale.tolist(),
        },
        "classes": _clusters(mixture)
        | {"colours": model.colours.tolist(), "rare": model.rare.tolist()},
        "draws": [_clusters(draw) | {"overlap": table.tolist()} for draw, table in model.draws],
        "k": {"burn_in": model.k.burn_in, "trace": model.k.trace.tolist()},
    }
    return json.dumps(record, allow_nan=False, separators=(",", ":")) + "\n"


def load(path: Path) -> Model:
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError:
        record = None
    if not isinstance(record, dict) or record.get("kind") != KIND:
        raise InputError(f"{path}: not a dpseg model; give a model.json or a palette.json")
    if record.get("format") != FORMAT:
        raise InputError(
            f"{path}: this dpseg reads model format {FORMAT}, not {record.get('format')}"
        )
    try:
        return _model(record)
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: the model is damaged ({cause})") from None


def _clusters(mixture: Mixture) -> dict[str, Any]:
    arrays = {name: getattr(mixture, name).tolist() for name in ("weights", "means", "covariances")}
    return arrays | {"new_weight": mixture.new_weight}


def _model(record: dict[str, Any]) -> Model:
    classes, prior = record["classes"], record["prior"]
    mixture = _mixture(classes, prior)
    draws = tuple(
        Draw(_mixture(draw, prior), _array(draw, "overlap", len(draw["weights"]), mixture.k))
        for draw in record["draws"]
    )
    trace, burn_in = np.array(record["k"]["trace"], np.int64), int(record["k"]["burn_in"])
    if record["space"] not in SPACES or len(mixture.centre) not in (1, 3):
        raise ValueError("unknown colour space")
    if trace.ndim != 2 or not 0 <= burn_in < trace.shape[1] or not draws:
        raise ValueError("no draws")
    colours = _array(classes, "colours", mixture.k, 3).astype(np.uint8)
    rare = _array(classes, "rare", mixture.k).astype(bool)
    return Model(record["space"], mixture, colours, rare, draws, KPosterior(trace, burn_in))


def _mixture(clusters: dict[str, Any], prior: dict[str, Any]) -> Mixture:
    count, size = len(clusters["weights"]), len(prior["centre"])
    mixture = Mixture(
        _array(clusters, "weights", count),
        _array(clusters, "means", count, size),
        _array(clusters, "covariances", count, size, size),
        float(_array(clusters, "new_weight")),
        _array(prior, "centre", size),
        _array(prior, "scale", size),
        _BASES[prior["base"]](float(_array(prior, "kappa0")), prior["covariance"] == "diag"),
    )
    np.linalg.cholesky(mixture.covariances)  # Raises unless all are positive definite.
    if min(*mixture.weights, *mixture.scale, mixture.base.kappa) <= 0 or mixture.new_weight < 0:
        raise ValueError("a weight or a scale is not positive")
    return mixture


def _array(record: dict[str, Any], name: str, *shape: int) -> np.ndarray:
    array = np.array(record[name], np.float64)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"'{name}' has the wrong shape, or is not finite")
    return array
