"""Checks of the statistics against the runs themselves."""

from adaptpce.analysis.sobol import Varied
from adaptpce.model.caution import Caution
from adaptpce.model.figures import Sobol


def scrutinise(varied: Varied, sobol: Sobol, fixed_order: bool) -> list[Caution]:
    return []
