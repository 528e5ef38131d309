"""The inputs that `statistics.groups` names."""

from collections.abc import Mapping, Sequence

from adaptpce.common.errors import InputError, suggestion
from adaptpce.common.names import Names


def resolve_groups(
    groups: Mapping[str, Sequence[str]], inputs: Sequence[str], left_out: Sequence[str] = ()
) -> dict[str, tuple[int, ...]]:
    """Each group's positions among `inputs`. It may also name columns that were `left_out`, which add nothing."""
    names, resolved = Names([*inputs, *left_out]), {}
    for group, patterns in groups.items():
        for pattern in patterns:
            if not names.matching(pattern):
                raise InputError(
                    f"statistics.groups.{group}: no input matches '{pattern}'. {suggestion(pattern, inputs)}"
                )
        resolved[group] = tuple(sorted({j for pattern in patterns for j in names.matching(pattern) if j < len(inputs)}))
    return resolved
