import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import adaptpce
from adaptpce.estimator import ChaosRegressor

QUICK = {"Q": 1, "d0": 1, "germ": "affine", "blend": False, "folds": 2}
X = np.random.default_rng(0).uniform(size=(30, 3))


@parametrize_with_checks([ChaosRegressor(**QUICK)])
def test_it_passes_every_check_of_scikit_learn(estimator, check):
    check(estimator)


def test_it_works_in_a_pipeline_under_cross_validation():
    pipeline = make_pipeline(StandardScaler(), ChaosRegressor(**QUICK, output_transform="log"))
    assert_allclose(cross_val_score(pipeline, X, np.exp(X @ [1, 2, 3]), cv=3), 1)


def test_a_search_finds_the_order():
    search = GridSearchCV(ChaosRegressor(**QUICK), {"Q": [1, 2]}, cv=2, refit=False)
    assert search.fit(X, (X[:, 0] - 0.5) ** 2).best_params_ == {"Q": 2}


def test_it_predicts_as_fit_does_and_keeps_the_names():
    frame = pd.DataFrame(X, columns=["a", "b", "c"]).assign(metal=["tin", "lead"] * 15)
    y = pd.DataFrame({"mass": np.sin(3 * frame.a) + (frame.metal == "tin")})
    for x in (frame, frame[["a", "b"]]):
        estimator = ChaosRegressor(**QUICK, random_state=3, options={"restarts": 1}).fit(x, y)
        assert (estimator.surrogate_.inputs, estimator.surrogate_.outputs) == (tuple(x.columns), ("mass",))
        assert_allclose(estimator.predict(x), adaptpce.fit(x, y, **QUICK, seed=3, restarts=1).predict(x)[:, None])


def test_groups_reach_the_fit():
    estimator = ChaosRegressor(**QUICK).fit(X, X[:, 0], groups=np.arange(30) // 3)
    assert estimator.surrogate_.report["simulations"] == 10


def test_an_option_may_not_hide_a_parameter():
    with pytest.raises(adaptpce.InputError, match="'Q', for which there is a parameter"):
        ChaosRegressor(options={"Q": 2}).fit(X, X[:, 0])
