"""The mixture as an estimator that follows scikit-learn's conventions without importing it."""

import inspect
import sys
import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dpseg.errors import InputError
from dpseg.mixture.fitted import Mixture
from dpseg.mixture.posterior import fit
from dpseg.pipeline.rows import group_rows
from dpseg.settings import MixtureSettings, thread_count, whole
from dpseg.settings.declare import group_choice


class NotFittedError(ValueError, AttributeError):
    """The estimator was used before `fit`."""


@dataclass(eq=False, repr=False, kw_only=True)
class DirichletProcessMixture:
    """A Bayesian mixture of Gaussians whose number of clusters is learned by MCMC.

    The parameters are the options of `dpseg cluster`, with `random_state` for `--seed`. None leaves
    a default that depends on the others. `groups` is a number of groups, None to find it, or False
    for no groups. All are checked by `fit`.

    Attributes:
        n_components_: The posterior mode of K. The next four attributes describe a well-fitting
            draw with that K, its clusters ordered by falling size.
        weights_: (K,) adding up to 1.
        means_: (K, D).
        covariances_: (K, D, D), also for diagonal components.
        labels_: (N,) the most probable cluster of each fitted row, from 0.
        groups_: (N,) each fitted row's group, from 0 by falling size. A group is one thing of any
            shape, such as a ring, which may take several clusters. Absent if `groups` is False.
        k_: The posterior of K: `mode`, `mean`, `posterior`, `rhat`, `ess`, `moves`.
        trace_: `k`, `log_joint`, `alpha` and `seconds`, each (chains, iters).
        mean_prior_: (D,) m₀, taken from the data.
        covariance_prior_: (D, D) S₀, taken from the data.
        n_features_in_: D.
        feature_names_in_: (D,) only after a fit to a data frame whose columns are named by
            strings. A later frame must have the same columns in the same order.
    """

    alpha: float = MixtureSettings.alpha
    alpha_prior: tuple[float, float] | None = None
    kappa0: float = MixtureSettings.kappa0
    prior_scale: float | str = MixtureSettings.prior_scale
    process: str = MixtureSettings.process
    discount: float | None = None
    components: int | None = None
    poisson_rate: float | None = None
    covariance: str = MixtureSettings.covariance
    base: str = MixtureSettings.base
    sampler: str | None = None
    split_merge: bool = MixtureSettings.split_merge
    iters: int | str = MixtureSettings.iters
    burn_in: int | None = None
    chains: int = MixtureSettings.chains
    init: str = MixtureSettings.init
    init_k: int | None = None
    groups: int | bool | None = None
    random_state: Any = MixtureSettings.seed
    threads: int | None = None

    def fit(self, X: Any, y: Any = None) -> Self:
        """Sample the posterior given the rows of X (N, D). `y` is ignored."""
        options = self.get_params()
        threads, seed = thread_count(options.pop("threads")), _seed(options.pop("random_state"))
        count = group_choice(options.pop("groups"))
        settings, values = MixtureSettings.of(seed=seed, **options), _rows(X)
        names = _column_names(X)
        posterior = fit(values, settings, threads=threads)
        self._keep("feature_names_in_", names)
        self._mixture, self.labels_ = posterior.best.by_size(values)
        self.n_components_, self.n_features_in_ = self._mixture.means.shape
        self.weights_ = self._mixture.weights / self._mixture.weights.sum()
        self.means_, self.covariances_ = self._mixture.means, self._mixture.covariances
        self.mean_prior_ = self._mixture.centre
        self.covariance_prior_ = np.diag(self._mixture.scale**2)
        self.k_, self.trace_ = posterior.k, posterior.trace
        groups = group_rows(values, posterior, self.labels_, count) if count else None
        self._keep("groups_", None if groups is None else groups.labels)
        if groups is not None and count > groups.labels.max() + 1:
            warnings.warn(groups.notes[0].replace("--groups ", "groups="), stacklevel=2)
        return self

    def fit_predict(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit, and return each row's most probable cluster, (N,)."""
        return self.fit(X).labels_

    def predict(self, X: Any) -> np.ndarray:
        """Each row's most probable cluster, (n,)."""
        return self._fitted().log_terms(self._new_rows(X)).argmax(axis=1)

    def predict_proba(self, X: Any) -> np.ndarray:
        """Each row's probability of each of the K clusters, (n, K)."""
        terms = self._fitted().log_terms(self._new_rows(X))
        shares = np.exp(terms - terms.max(axis=1, keepdims=True))
        return shares / shares.sum(axis=1, keepdims=True)

    def score_samples(self, X: Any) -> np.ndarray:
        """Each row's log predictive density (eq. 52), the new-cluster term included, (n,)."""
        return self._fitted().log_density(self._new_rows(X))

    def score(self, X: Any, y: Any = None) -> float:
        """The mean of `score_samples`."""
        return float(self.score_samples(X).mean())

    def sample(self, n_samples: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Draw rows (n, D) from eq. 52, and their clusters (n,); −1 stands for a new cluster."""
        rng = np.random.default_rng(_seed(self.random_state))
        return self._fitted().sample(whole("n_samples", n_samples, 1), rng)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: Any) -> Self:
        for name, value in params.items():
            if name not in self.get_params():
                raise ValueError(f"Invalid parameter {name!r} for {type(self).__name__}")
            setattr(self, name, value)
        return self

    def __repr__(self) -> str:
        defaults = type(self)().get_params()
        changed = (
            f"{k}={v!r}" for k, v in self.get_params().items() if repr(v) != repr(defaults[k])
        )
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import Tags, TargetTags  # Only scikit-learn calls this.

        return Tags(estimator_type="density_estimator", target_tags=TargetTags(required=False))

    def _keep(self, attribute: str, value: np.ndarray | None) -> None:
        """Set an attribute that only some fits have, or drop an earlier fit's."""
        if value is None:
            vars(self).pop(attribute, None)
        else:
            setattr(self, attribute, value)

    def _fitted(self) -> Mixture:
        if not hasattr(self, "_mixture"):
            raise _not_fitted(f"this {type(self).__name__} is not fitted yet; call fit first")
        return self._mixture

    def _new_rows(self, X: Any) -> np.ndarray:
        _compare_names(getattr(self, "feature_names_in_", None), _column_names(X), type(self))
        values = _rows(X)
        if values.shape[1] != self.n_features_in_:
            raise InputError(
                f"X has {values.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input"
            )
        return values


def _not_fitted(message: str) -> NotFittedError:
    """The error is scikit-learn's too wherever a caller could be catching that."""
    if theirs := sys.modules.get("sklearn.exceptions"):
        return type("NotFittedError", (NotFittedError, theirs.NotFittedError), {})(message)
    return NotFittedError(message)


def _seed(random_state: Any) -> Any:
    """A whole number as it is; one drawn afresh for None or a numpy generator."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**31))
    return random_state


# Callers and scikit-learn's checks match parts of the messages below, so those are in its words.


def _column_names(X: Any) -> np.ndarray | None:
    """The names of a data frame's columns, if they are strings."""
    names = list(getattr(X, "column_names" if hasattr(X, "num_columns") else "columns", ()))
    strings = [isinstance(name, str) for name in names]
    if any(strings) and not all(strings):
        raise TypeError("X must have strings for all of its column names, or for none")
    return np.array(names, dtype=object) if any(strings) else None


def _compare_names(fitted: np.ndarray | None, given: np.ndarray | None, owner: type) -> None:
    if fitted is None or given is None:
        if fitted is not given:
            has, had = ("has", "without") if fitted is None else ("does not have valid", "with")
            remark = f"X {has} feature names, but {owner.__name__} was fitted {had} feature names"
            warnings.warn(remark, stacklevel=4)
        return
    if list(fitted) == list(given):
        return
    lines = []
    for title, names in (
        ("unseen at fit time", sorted(set(given) - set(fitted))),
        ("seen at fit time, yet now missing", sorted(set(fitted) - set(given))),
    ):
        if names:
            shown = names[:5] + ["..."] * (len(names) > 5)
            lines += [f"Feature names {title}:", *(f"- {name}" for name in shown)]
    lines = lines or ["Feature names must be in the same order as they were in fit."]
    heading = "The feature names should match those that were passed during fit."
    raise InputError("".join(f"{line}\n" for line in (heading, *lines)))


def _rows(X: Any) -> np.ndarray:
    if hasattr(type(X), "toarray"):
        raise InputError("X must be dense; sparse data are not supported")
    try:
        real = not np.iscomplexobj(X)
        values = np.asarray(X, dtype=np.float64 if real else None)
    except ValueError as error:
        raise InputError(f"X must hold rows of numbers ({error})") from None
    if not real:
        raise InputError("X must be real. Complex data not supported")
    if values.ndim != 2:
        raise InputError(f"X has shape {values.shape}. Reshape your data to (rows, features)")
    if not values.size:
        what = "feature" if len(values) else "sample"
        raise InputError(
            f"X has 0 {what}(s) (shape={values.shape}) while a minimum of 1 is required."
        )
    if not np.isfinite(values).all():
        row = int(np.argmin(np.isfinite(values).all(axis=1)))
        raise InputError(f"X holds NaN or infinity, first in row {row}")
    return values
