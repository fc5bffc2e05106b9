import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

from dpseg import DirichletProcessMixture, InputError, SettingError

X, TRUTH = make_blobs([200, 100, 50], centers=[[0, 0], [12, 0], [0, 12]], random_state=0)


@pytest.fixture(scope="module")
def fitted():
    return DirichletProcessMixture(iters=100).fit(X)


def test_fit_finds_the_blobs_largest_first(fitted):
    assert fitted.n_components_ == fitted.k_.mode == 3
    assert np.array_equal(fitted.labels_, TRUTH)
    assert np.array_equal(fitted.predict(X), TRUTH)
    assert fitted.weights_ == pytest.approx(np.array([4, 2, 1]) / 7, abs=0.01)
    assert fitted.means_ == pytest.approx(np.array([[0, 0], [12, 0], [0, 12]]), abs=0.3)
    assert fitted.covariance_prior_ == pytest.approx(np.diag(X.var(axis=0)))
    assert fitted.trace_.log_joint.shape == (4, 100)


def test_probabilities_scores_and_samples(fitted):
    assert fitted.predict_proba(np.vstack([X, [1e9, 1e9]])).sum(axis=1) == pytest.approx(1)
    values, labels = fitted.sample(3000)
    assert np.mean(fitted.predict(values) == labels) > 0.98
    assert fitted.score(X) == pytest.approx(np.median(fitted.score_samples(values)), abs=0.5)
    assert fitted.score_samples([[100, 100]])[0] > -30  # Only the new-cluster term reaches here.
    assert np.array_equal(pickle.loads(pickle.dumps(fitted)).predict(X), TRUTH)


def test_inside_scikit_learn():
    pipeline = make_pipeline(StandardScaler(), DirichletProcessMixture(iters=60, alpha=0.5))
    assert repr(clone(pipeline)[-1]) == "DirichletProcessMixture(alpha=0.5, iters=60)"
    assert adjusted_rand_score(TRUTH, clone(pipeline).fit_predict(X)) == 1
    search = GridSearchCV(pipeline, {"dirichletprocessmixture__kappa0": [0.01, 1000]}, cv=2).fit(X)
    assert search.best_estimator_[-1].kappa0 == 0.01
    assert adjusted_rand_score(TRUTH, search.predict(X)) == 1


@pytest.mark.filterwarnings("ignore:Estimator .* does not inherit", "ignore:Skipping check")
def test_scikit_learns_checks():
    estimator = DirichletProcessMixture(iters=6, chains=1)
    estimator_checks.check_estimator(estimator)
    estimator_checks.check_dataframe_column_names_consistency("mixture", estimator)


def test_a_frames_columns_must_stay_as_they_were():
    frame = pd.DataFrame(X, columns=["width", "height"])
    mixture = DirichletProcessMixture(iters=30).fit(frame)
    assert mixture.feature_names_in_.tolist() == ["width", "height"]
    assert np.array_equal(mixture.predict(frame), TRUTH)
    for method in (mixture.predict, mixture.predict_proba, mixture.score_samples, mixture.score):
        with pytest.raises(InputError, match="same order"):
            method(frame[["height", "width"]])
    with pytest.warns(UserWarning, match="does not have valid feature names"):
        mixture.predict(X)

    assert not hasattr(mixture.fit(pd.DataFrame(X)), "feature_names_in_")
    with pytest.warns(UserWarning, match="fitted without feature names"):
        mixture.predict(frame)
    with pytest.raises(TypeError, match="column names"):
        mixture.fit(pd.DataFrame(X, columns=["width", 2]))


def test_the_prior_scale_and_automatic_iterations():
    narrow = DirichletProcessMixture(prior_scale=0.25, iters="auto", chains=2).fit(X)
    assert narrow.covariance_prior_ == pytest.approx(np.diag(X.var(axis=0)) / 4)
    learned = DirichletProcessMixture(prior_scale="learn", iters=60).fit(X)
    assert np.diag(learned.covariance_prior_).max() < X.var(axis=0).min() / 2


def test_scikit_learn_is_not_needed():
    script = (
        "import sys; sys.modules['sklearn'] = None; import dpseg;"
        "print(dpseg.DirichletProcessMixture(iters=9).fit_predict([[0, 1]] * 5))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[0 0 0 0 0]\n"


@pytest.mark.parametrize("bad", [[1, 2], [[]], [["a"]], [[np.nan]], [[1j]]])
def test_bad_rows(bad):
    with pytest.raises(InputError, match=r"^X "):
        DirichletProcessMixture().fit(bad)


def test_misuse(fitted):
    with pytest.raises(ValueError, match="not fitted"):
        DirichletProcessMixture().predict(X)
    with pytest.raises(InputError, match="expecting 2 features"):
        fitted.predict([[1, 2, 3]])
    with pytest.raises(InputError, match="column 2"):
        DirichletProcessMixture().fit(X * [1, 1e200])
    with pytest.raises(SettingError, match="alpha"):
        DirichletProcessMixture(alpha=0).fit(X)


def test_groups(fitted):
    assert np.array_equal(fitted.groups_, TRUTH)
    mixture = DirichletProcessMixture(iters=30, groups=2).fit(X)
    assert set(mixture.groups_) == {0, 1} and np.array_equal(mixture.labels_, TRUTH)
    assert not hasattr(mixture.set_params(groups=False).fit(X), "groups_")
    with pytest.warns(UserWarning, match="groups=3 is not possible"):
        assert mixture.set_params(groups=3).fit([[0], [0], [1]]).groups_.tolist() == [0, 0, 1]
    with pytest.raises(SettingError, match="groups"):
        mixture.set_params(groups=0).fit(X)
