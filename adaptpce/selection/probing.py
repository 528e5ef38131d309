"""What cheap first fits say about the runs: the germ, the scale that suits the output, and runs that are wild."""

from collections.abc import Callable

import numpy as np

from adaptpce.candidates import constants
from adaptpce.candidates.constants import EXACT_ERROR, GERM_GAIN
from adaptpce.candidates.soft import PER_INPUT
from adaptpce.common.arrays import Array, Mask, rms
from adaptpce.inputs.germ import Germ
from adaptpce.inputs.law import InputLaw
from adaptpce.model.settings import Settings
from adaptpce.selection.blending import tempered
from adaptpce.selection.members import Entry, residuals_of
from adaptpce.selection.scales import Scale
from adaptpce.selection.search import Search
from adaptpce.selection.trials import Trials


def choose_germ(law: InputLaw, settings: Settings, begin: Callable[[str], Search]) -> tuple[Search, dict[str, float]]:
    """The search begun in the better germ, and the error of a one-direction fit in each germ that was tried."""
    if settings.germ or Germ(law, "affine").is_standard_normal:
        return begin(settings.germ or "gaussian"), {}
    affine, gaussian = begin("affine"), begin("gaussian")
    errors = {"affine": affine.trials.error(affine.probe)}
    if gaussian.trials.race_against([gaussian.probe], GERM_GAIN, affine.trials.validated[affine.probe]):
        errors["gaussian"] = gaussian.trials.error(gaussian.probe)
        if errors["gaussian"] + EXACT_ERROR < GERM_GAIN * errors["affine"]:
            return gaussian, errors
    else:
        errors["gaussian"] = gaussian.trials.pruned[gaussian.probe]
    return affine, errors


def probe_scales(trials: Trials, scale: Scale | None) -> list[Entry]:
    """One soft fit on the output's own scale, and one on the other; both without the wild runs, if there are any."""
    probes = _probes(trials, scale)
    best = probes[int(np.argmin(relative_errors(probes)))]
    wild = _wild_runs(best)
    return _probes(trials.again(trials.given, wild), scale) if wild.any() else probes


def relative_errors(probes: list[Entry]) -> Array:
    """In the user's units, over that of the first."""
    residuals = residuals_of(probes)[~probes[0].trials.wild]
    errors = np.sqrt(np.mean(tempered(residuals) ** 2, axis=0)) + EXACT_ERROR
    return np.asarray(errors / errors[0])


def _probes(trials: Trials, scale: Scale | None) -> list[Entry]:
    others = [Entry(PER_INPUT, trials.again(scale.of(trials.given), trials.wild), scale)] if scale else []
    return [Entry(PER_INPUT, trials), *others]


def _wild_runs(probe: Entry) -> Mask:
    """A few runs that nothing predicts, and without which the others are predicted far better.

    The extremes of a true response are spared: a fit that has seen some of them does better on the rest.
    """
    trials, none = probe.trials, np.zeros(len(probe.trials.u), dtype=bool)
    misses = trials.validated[PER_INPUT] - trials.u
    wild, latest = none, misses
    for _ in range(2):  # the wildest runs can hide others
        most = int(constants.MOST_WILD * len(misses))
        bar = constants.WILD * np.quantile(np.abs(latest), constants.FULL_SAY)
        suspects = np.abs(latest) > max(bar, np.sort(np.abs(latest))[-most - 1], constants.LEAST_WILD)
        if np.array_equal(suspects, wild) or len(np.unique(trials.fold[~suspects])) < 2:
            break
        without = trials.again(trials.given, suspects)
        without.validate([PER_INPUT])
        latest = without.validated[PER_INPUT] - trials.u
        if rms(latest[~suspects]) > constants.WILD_GAIN * rms(misses[~suspects]) or rms(latest) > rms(misses):
            break
        wild = suspects
    return wild
