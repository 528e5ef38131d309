from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from adaptpce.expansions.adapted import Adapted
from adaptpce.expansions.blend import Blend
from adaptpce.expansions.on_scale import OnScale
from adaptpce.expansions.soft import Soft
from adaptpce.expansions.tamed import tamed
from adaptpce.expansions.together import predict_together


def soft(rng, centres):
    return Soft(0.3 * rng.normal(size=(2, 3)), np.zeros(3), False, centres=centres, weights=np.zeros(len(centres)))


def reweighted(rng, kernel):
    return replace(kernel, centres=kernel.centres.copy(), weights=rng.normal(size=20), offset=rng.normal())


def test_expansions_give_together_what_they_give_alone(rng):
    centres, xi = rng.normal(size=(20, 3)), 2 * rng.normal(size=(50, 3))
    expansions = []
    for kernel in [soft(rng, centres), soft(rng, centres)] * 3:
        free, held = reweighted(rng, kernel), tamed(reweighted(rng, kernel), centres)
        scaled = OnScale(tamed(reweighted(rng, kernel), centres), *rng.normal(size=3))
        polynomial = tamed(Adapted(np.eye(1, 3), rng.normal(size=4), 3), centres)
        expansions += [free, scaled, Blend((free, held, scaled, polynomial, free), rng.dirichlet(np.ones(5)))]
    assert_allclose(predict_together(expansions, xi).T, [each.predict(xi) for each in expansions], atol=1e-11)


def test_a_kernel_that_many_share_is_evaluated_once(rng, monkeypatch):
    kernel, calls, varying = soft(rng, rng.normal(size=(20, 3))), [], Soft.varying
    monkeypatch.setattr(Soft, "varying", lambda *given: calls.append(given) or varying(*given))
    monkeypatch.delattr(Soft, "predict")
    predict_together([OnScale(reweighted(rng, kernel), 5.0, 0.0, 1.0) for _ in range(30)], rng.normal(size=(50, 3)))
    assert len(calls) == 1
