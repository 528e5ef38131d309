"""Failed runs, repeated runs, and columns that carry nothing of their own."""

import numpy as np
from scipy.linalg import solve_triangular

from adaptpce.common.arrays import Array, Indices, distinct_rows, is_constant, standardised, triangular_factor
from adaptpce.common.errors import InputError, listing, quoted, rows_named
from adaptpce.preparing.dataset import Dataset

COLLINEAR = 1e-5  # the share of a column's spread that the others leave; files often hold six digits


def usable_rows(data: Dataset, drop: bool, warnings: list[str]) -> Indices:
    """The rows with all inputs and some output."""
    columns = zip([*data.inputs, *data.outputs], [*data.x.T, *data.u.T], strict=True)
    gaps: dict[str, list[str]] = {}
    for name, column in columns:
        if len(rows := np.flatnonzero(~np.isfinite(column))):
            gaps.setdefault(rows_named(rows), []).append(name)
    described = listing([f"{quoted(names, 4)} in {rows}" for rows, names in gaps.items()], 6, "; ")
    if gaps and not drop:
        raise InputError(
            f"values are missing or not finite for {described}. Correct them, or set `data.missing: drop` "
            "to leave out failed runs."
        )
    if gaps:
        warnings.append(f"Failed runs are left out: {described}.")
    rows = np.flatnonzero(np.isfinite(data.x).all(axis=1) & np.isfinite(data.u).any(axis=1))
    first = distinct_rows(np.nan_to_num(np.hstack([data.x, data.u])[rows], nan=np.inf))[0]
    if len(first) < len(rows):
        warnings.append(
            f"Exact duplicates of earlier runs count only once in the fit: {rows_named(np.delete(rows, first))}."
        )
    if repeats := len(first) - count_distinct(data.x[rows]):
        warnings.append(f"{repeats} runs repeat earlier inputs with other outputs; the difference is taken for noise.")
    return rows


def count_distinct(x: Array) -> int:
    return len(distinct_rows(x)[0])


def varying_columns(x: Array, names: list[str], warnings: list[str]) -> list[int]:
    constant = [j for j in range(len(names)) if is_constant(x[:, j])]
    if len(constant) == len(names):
        raise InputError("every input is constant, so there is nothing to fit. Check data.inputs.")
    if constant:
        warnings.append(f"Constant inputs are left out: {quoted(names[j] for j in constant)}.")
    return sorted(set(range(len(names))) - set(constant))


def refuse_collinear(x: Array, names: list[str]) -> None:
    z = standardised(x[:: max(1, len(x) // 20_000)])
    runs, d = z.shape
    if runs > d + 1:
        triangle = triangular_factor(z) / np.sqrt(runs)
        dependent = np.flatnonzero(np.abs(np.diag(triangle)) < COLLINEAR)
        if not len(dependent) or not z.any(axis=0).all():
            return
        j = int(dependent[0])
        partners = np.flatnonzero(np.abs(solve_triangular(triangle[:j, :j], triangle[:j, j])) > 1e-3)
    else:  # with so few runs any column is a combination of others, but none should be another's copy
        pairs = np.argwhere(np.tril(1 - (z.T @ z / runs) ** 2 < COLLINEAR**2, -1))
        if not len(pairs):
            return
        j, partners = pairs[0, 0], pairs[0, 1:]
    raise InputError(
        f"input '{names[j]}' is {'a duplicate or multiple' if len(partners) == 1 else 'a linear combination'} of "
        f"{quoted(names[i] for i in partners)} (collinear), so their effects cannot be told apart. List one of them "
        "under data.ignore."
    )
