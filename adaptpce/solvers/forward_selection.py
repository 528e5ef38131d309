"""A sparse expansion in the unrotated inputs, by greedy forward selection over a growing frontier.

Each step adds the candidate that most shortens a two-part description of the data,

    (N - terms) log(residual sum of squares) + the cost of naming each term,

where a term's cost grows with the number of terms that are as simple as it. The candidates are kept
orthogonal to the chosen terms, so every candidate's exact gain is one product. A chosen term adds its
neighbours to the frontier, at two degrees' distance too, since even and odd functions skip degrees.
"""

from collections.abc import Iterable
from math import comb, log

import numpy as np

from adaptpce.common.arrays import Array, Indices

LONGEST_SELECTION = 120
MAX_CANDIDATES = 4000
MAX_PARTNERS = 12  # the frontier grows along this many of the inputs, the most promising
IDLE_STEPS = 8  # steps without a shorter description before the search ends

Term = tuple[tuple[int, int], ...]  # sorted (variable, degree) pairs


def forward_selection(table: Array, u: Array) -> Indices:
    """The chosen multi-indices, (terms, d), the constant first. `table` is (order + 1, d, N)."""
    order, d, runs = len(table) - 1, table.shape[1], len(u)
    most = min(LONGEST_SELECTION, int(0.7 * runs))
    frontier = _Frontier(table, most)
    frontier.add(((i, n),) for n in range(1, min(order, 6 if d <= MAX_PARTNERS else 3) + 1) for i in range(d))
    residual = u - u.mean()
    promise = ((table[1:4] @ residual) ** 2).sum(axis=0)
    ranked = np.argsort(-promise, kind="stable")[:MAX_PARTNERS].tolist()
    frontier.add(((i, 1), (j, 1)) for i in ranked for j in ranked if i < j)

    chosen: list[Term] = []
    partners: dict[int, None] = {}
    saved, best_saved, best_size = 0.0, 0.0, 0
    while len(chosen) < min(most - 1, best_size + IDLE_STEPS) and residual @ residual > 1e-26 * runs:
        k, gain = frontier.best(residual, runs - len(chosen) - 1)
        if not np.isfinite(gain):
            break
        term = frontier.terms[k]
        direction = frontier.take(k)
        residual = residual - (direction @ residual) * direction
        chosen.append(term)
        saved += gain
        if saved > best_saved:
            best_saved, best_size = saved, len(chosen)
        partners.update(dict.fromkeys(i for i, _ in term))
        along = {*list(partners | dict.fromkeys(ranked))[:MAX_PARTNERS], *(i for i, _ in term)}
        frontier.add(_neighbours(term, sorted(along), order))

    indices = np.zeros((best_size + 1, d), dtype=np.int64)
    for row, term in enumerate(chosen[:best_size], start=1):
        for i, n in term:
            indices[row, i] = n
    return indices


def _neighbours(term: Term, variables: list[int], order: int) -> Iterable[Term]:
    degrees = dict(term)
    for i in variables:
        for change in (-1, 1, 2):
            n = degrees.get(i, 0) + change
            if 0 <= n <= order:
                yield tuple(sorted(pair for pair in (degrees | {i: n}).items() if pair[1]))


class _Frontier:
    """The candidates, with the length that each has left outside the span of the chosen terms."""

    def __init__(self, table: Array, most: int) -> None:
        self.table = table
        runs, capacity = table.shape[2], MAX_CANDIDATES + 3 * table.shape[1]
        self.terms: list[Term] = []
        self.known: set[Term] = {()}
        self.columns = np.empty((capacity, runs))
        self.left, self.cost = np.empty(capacity), np.empty(capacity)
        self.span = np.empty((most + 1, runs))
        self.span[0], self.rank = runs**-0.5, 1

    def add(self, terms: Iterable[Term]) -> None:
        start = len(self.terms)
        for term in terms:
            k = len(self.terms)
            if term in self.known or k == len(self.columns):
                continue
            self.known.add(term)
            self.terms.append(term)
            self.columns[k] = self.table[term[0][1], term[0][0]]
            for i, n in term[1:]:
                self.columns[k] *= self.table[n, i]
            degree = sum(n for _, n in term)
            self.cost[k] = log(comb(self.table.shape[1], len(term)) * comb(degree, len(term)) * degree)
        new = self.columns[start : len(self.terms)]
        new /= np.maximum(np.linalg.norm(new, axis=1, keepdims=True), 1e-300)
        inside = new @ self.span[: self.rank].T
        self.left[start : len(self.terms)] = (new**2).sum(axis=1) - (inside**2).sum(axis=1)

    def best(self, residual: Array, freedom: int) -> tuple[int, float]:
        count = len(self.terms)
        left = self.left[:count]
        explained = (self.columns[:count] @ residual) ** 2 / (np.maximum(left, 1e-8) * (residual @ residual))
        gain = -freedom * np.log(np.maximum(1 - explained, 1e-30)) - self.cost[:count] - 1
        gain[left < 1e-8] = -np.inf
        k = int(np.argmax(gain))
        return k, float(gain[k])

    def take(self, k: int) -> Array:
        span, direction = self.span[: self.rank], self.columns[k]
        for _ in range(2):  # twice is enough for Gram-Schmidt
            direction = direction - (span @ direction) @ span
        direction /= np.linalg.norm(direction)
        self.span[self.rank] = direction
        self.rank += 1
        self.left[: len(self.terms)] -= (self.columns[: len(self.terms)] @ direction) ** 2
        return np.asarray(direction)
