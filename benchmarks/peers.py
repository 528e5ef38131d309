"""Other tools on the same runs. Needs the `peers` extra."""

import warnings
from math import inf

import numpy as np

MOST_TERMS = 3000


def openturns_degree_search(x, u):
    """LARS with corrected leave-one-out, over degrees up to 12 and q-norms 1 and 0.7.

    In OpenTURNS's favour, a q-norm is given up at 3,000 terms or after two degrees without a gain.
    """
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    ot.TBB.SetThreadsNumber(1)
    centre, scale, d = x.mean(axis=0), x.std(axis=0), x.shape[1]
    z = (x - centre) / scale
    bounded = np.abs(z).max() < 2.2
    marginal = ot.Uniform(-2.2, 2.2) if bounded else ot.Normal()
    law = ot.JointDistribution([marginal] * d)
    polynomials = [ot.LegendreFactory() if bounded else ot.HermiteFactory()] * d
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    best, least = None, inf
    for q in (1.0, 0.7):
        rule = ot.LinearEnumerateFunction(d) if q == 1 else ot.HyperbolicAnisotropicEnumerateFunction(d, q)
        basis = ot.OrthogonalProductPolynomialFactory(polynomials, rule)
        least_here, misses = inf, 0
        for degree in range(1, 13):
            terms = rule.getBasisSizeFromTotalDegree(degree)
            if terms > MOST_TERMS or misses == 2:
                break
            algorithm = ot.FunctionalChaosAlgorithm(
                z, u[:, None], law, ot.FixedStrategy(basis, terms), ot.LeastSquaresStrategy(selection)
            )
            algorithm.run()
            result = algorithm.getResult()
            error = min(result.getErrorHistory(), default=inf)
            least_here, misses = (error, 0) if error < least_here else (least_here, misses + 1)
            if error < least:
                best, least = result.getMetaModel(), error
    return lambda new: np.asarray(best((new - centre) / scale))[:, 0]


def gaussian_process(x, u):
    """A squared-exponential kernel with one length scale per input, plus noise."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    centre, scale, d = x.mean(axis=0), x.std(axis=0), x.shape[1]
    kernel = kernels.ConstantKernel() * kernels.RBF(np.full(d, d**0.5)) + kernels.WhiteKernel(1e-2, (1e-10, 1))
    with warnings.catch_warnings(action="ignore"):
        process = GaussianProcessRegressor(kernel, normalize_y=True).fit((x - centre) / scale, u)
    return lambda new: process.predict((new - centre) / scale)
