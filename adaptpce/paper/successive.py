"""Algorithm 3: successive row estimation of the projection matrix."""

from collections.abc import Callable, Sequence

import numpy as np

from adaptpce.common.arrays import Array
from adaptpce.paper.alternation import Stage, alternate
from adaptpce.paper.options import Options

Start = Callable[[Array], Array]  # from the rows that are held to a guess with one row more


def successive(
    xi: Array,
    u: Array,
    Q: int,
    d0: int,
    start: Start,
    options: Options,
    rng: np.random.Generator,
    earlier: Sequence[Stage] = (),
) -> list[Stage]:
    """One row of W at a time, with the earlier rows held. It goes on from `earlier`, its own stages so far."""
    stages = list(earlier)
    while len(stages) < d0:
        held = stages[-1].W if stages else np.zeros((0, xi.shape[1]))
        # The stage before is a special case of this one, so its epsilon can be met again.
        ceiling = stages[-1].epsilon if stages and stages[-1].method == "l1" else np.inf
        stages.append(alternate(xi, u, Q, start(held), options, rng, len(held), ceiling))
    return stages
