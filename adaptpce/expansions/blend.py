"""A weighted mean of expansions, and the reading back of any saved kind."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from adaptpce.common.arrays import Array
from adaptpce.expansions.adapted import Adapted
from adaptpce.expansions.base import Expansion, Tree
from adaptpce.expansions.soft import Soft
from adaptpce.expansions.unrotated import Unrotated


@dataclass(frozen=True, eq=False)
class Blend(Expansion):
    members: tuple[Expansion, ...]
    weights: Array  # positive, with sum one

    kind = "blend"

    def predict(self, xi: Array) -> Array:
        return np.asarray(sum(w * member.predict(xi) for w, member in zip(self.weights, self.members, strict=True)))

    def gradient(self, xi: Array) -> Array:
        return np.asarray(sum(w * member.gradient(xi) for w, member in zip(self.weights, self.members, strict=True)))

    def rescaled(self, shift: float, scale: float) -> Self:
        return replace(self, members=tuple(member.rescaled(shift, scale) for member in self.members))

    def save(self) -> Tree:
        return super().save() | {"members": {str(k): member.save() for k, member in enumerate(self.members)}}


def load_expansion(tree: Tree) -> Expansion:
    """The inverse of `Expansion.save`."""
    if tree["kind"] == Blend.kind:
        members = tuple(load_expansion(tree["members"][str(k)]) for k in range(len(tree["weights"])))
        return Blend(members, tree["weights"])
    kinds: dict[str, type[Expansion]] = {kind.kind: kind for kind in (Adapted, Unrotated, Soft)}
    return kinds[tree["kind"]](**{key: value for key, value in tree.items() if key != "kind"})
