"""Models as versioned plain data: the content of `model.json`."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from dpseg.classes.model import Draw, Model
from dpseg.errors import InputError
from dpseg.groups.kinds import Kinds
from dpseg.image import Projection
from dpseg.image.composite import Composite
from dpseg.image.levels import Scale
from dpseg.image.picture import Bands
from dpseg.mixture.fitted import Mixture
from dpseg.mixture.priors.independent import Independent
from dpseg.mixture.priors.niw import NormalInverseWishart
from dpseg.mixture.trace import KPosterior
from dpseg.settings import SPACES

FORMAT = 2  # Format 1 is this without `bands`, `scale` and `groups`.
KIND = "dpseg model"
_BASES: dict[str, Any] = {"niw": NormalInverseWishart, "independent": Independent}


def dumps(model: Model) -> str:
    mixture = model.mixture
    record = {
        "kind": KIND,
        "format": FORMAT,
        "space": model.space if isinstance(model.space, str) else "bands",
        "bands": None if isinstance(model.space, str) else _projection_record(model.space),
        "scale": model.scale and model.scale._asdict(),
        "prior": {
            "base": "independent" if isinstance(mixture.base, Independent) else "niw",
            "covariance": "diag" if mixture.base.diagonal else "full",
            "kappa0": mixture.base.kappa,
            "centre": mixture.centre.tolist(),
            "scale": mixture.scale.tolist(),
        },
        "classes": _clusters(mixture)
        | {"colours": model.colours.tolist(), "rare": model.rare.tolist()},
        "groups": model.kinds and model.kinds.record(),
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
    if record.get("format") not in (1, FORMAT):
        raise InputError(
            f"{path}: this dpseg reads model formats up to {FORMAT}, not {record.get('format')}"
        )
    try:
        return _model(record)
    except (KeyError, TypeError, ValueError, OverflowError, IndexError) as error:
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
    space, dimensions = record["space"], len(mixture.centre)
    if space == "bands":
        space = _projection(record["bands"], dimensions)
    elif space not in SPACES or dimensions not in (1, 3):
        raise ValueError("unknown colour space")
    if trace.ndim != 2 or not 0 <= burn_in < trace.shape[1] or not draws:
        raise ValueError("no draws")
    colours = _array(classes, "colours", mixture.k, 3).astype(np.uint8)
    rare = _array(classes, "rare", mixture.k).astype(bool)
    scale = _scale(record["scale"]) if record.get("scale") else None
    kinds = (
        Kinds.from_record(record["groups"], mixture.k, dimensions) if record.get("groups") else None
    )
    return Model(space, mixture, colours, rare, draws, KPosterior(trace, burn_in), scale, kinds)


def _scale(record: dict[str, Any]) -> Scale:
    knots, shares = (_array(record, name, len(record["knots"])) for name in ("knots", "shares"))
    if not len(knots) or (np.diff(knots) < 0).any():
        raise ValueError("the scale does not rise")
    ranges = tuple((float(low), float(high)) for low, high in record["ranges"])
    white = record["white"] and int(record["white"])
    return Scale(tuple(knots.tolist()), tuple(shares.tolist()), white, ranges)


def _projection_record(space: Projection) -> dict[str, Any]:
    bands = space.bands
    described = {name: getattr(bands, name) for name in ("numbers", "names", "total", "every")}
    arrays = {name: getattr(space, name).tolist() for name in ("centre", "axes", "back")}
    composite = {name: array.tolist() for name, array in vars(bands.composite).items()}
    return described | arrays | {"step": space.step, "composite": composite}


def _projection(record: dict[str, Any], dimensions: int) -> Projection:
    numbers, total = tuple(map(int, record["numbers"])), int(record["total"])
    count, look = len(numbers), record["composite"]
    shown = len(look["columns"])
    columns, low, high = (_array(look, name, shown) for name in ("columns", "low", "high"))
    if len(record["names"]) != count or not 1 <= min(numbers) <= max(numbers) <= total:
        raise ValueError("the bands' numbers and names do not fit")
    if not 0 <= columns.min() <= columns.max() < count or (low >= high).any():
        raise ValueError("the composite does not fit the bands")
    composite = Composite(columns.astype(int), low, high, _array(look, "tints", shown, 3))
    return Projection(
        Bands(numbers, tuple(map(str, record["names"])), total, bool(record["every"]), composite),
        _array(record, "centre", count),
        _array(record, "axes", count, dimensions),
        _array(record, "back", dimensions, count),
        float(_array(record, "step")),
    )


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
