"""The reading back of any saved kind of expansion."""

from adaptpce.expansions.adapted import Adapted
from adaptpce.expansions.base import Expansion, Tree
from adaptpce.expansions.blend import Blend
from adaptpce.expansions.enhanced import Enhanced
from adaptpce.expansions.on_scale import OnScale
from adaptpce.expansions.soft import Soft
from adaptpce.expansions.tamed import Tamed
from adaptpce.expansions.unrotated import Unrotated
from adaptpce.expansions.warped import Warped

KINDS: dict[str, type[Expansion]] = {
    kind.kind: kind for kind in (Adapted, Unrotated, Soft, Warped, Enhanced, Tamed, OnScale, Blend)
}


def load_expansion(tree: Tree) -> Expansion:
    """The inverse of `Expansion.save`."""
    given = {key: value for key, value in tree.items() if key != "kind"}
    if "inner" in given:
        given["inner"] = load_expansion(given["inner"])
    if "members" in given:
        given["members"] = tuple(load_expansion(given["members"][str(k)]) for k in range(len(given["weights"])))
    return KINDS[tree["kind"]](**given)
