"""The day's steps on the regressions of all blocks. The kernels of one block have the equations."""

from collections.abc import Callable

import numpy as np

from sgdlm.kernels.cpu import coupling, filtering, selection
from sgdlm.kernels.layout import (
    FREE,
    Array,
    Block,
    BlockLayout,
    Discounts,
    Regressions,
    Rows,
    Selection,
)
from sgdlm.kernels.threads import each_block


def together(layout: BlockLayout, kernels: Callable[[BlockLayout], Rows]) -> Rows:
    if layout.count == 1:
        return kernels(layout)
    parts: dict[int, list[Array]] = {}

    def work(block: Block) -> None:
        parts[block.number] = [each[block.members] for each in kernels(layout.only(block))]

    each_block(layout, work)
    places = layout.starts[layout.numbers] + layout.places
    columns = zip(*(parts[number] for number in range(layout.count)), strict=True)
    return tuple(np.concatenate(column)[places] for column in columns)


def update(
    layout: BlockLayout,
    state: Regressions,
    x: Array,
    y: Array,
    observed: Array,
    floor: Array,
    outlier_dof: float,
) -> tuple[Array, Array]:
    results = np.empty(len(y)), np.empty(len(y))
    terms = x, y, observed, floor, outlier_dof
    each_block(layout, lambda block: filtering.update(state, block.members, terms, results))
    return results


def evolve(
    layout: BlockLayout,
    state: Regressions,
    observed: Array,
    eligible: Array,
    predictor_variance: Array,
    series_variance: Array,
    discounts: Discounts,
) -> None:
    terms = observed, eligible, predictor_variance, series_variance, discounts
    each_block(layout, lambda block: filtering.evolve(state, block.members, terms))


def decouple(
    layout: BlockLayout, state: Regressions, A: Array, observed: Array, most_feedback: float
) -> Array:
    feedback = np.zeros(len(observed))
    terms = layout.places, observed, most_feedback, feedback

    def work(block: Block) -> None:
        coupling.decouple(state, block.members, layout.square(A, block), terms)

    each_block(layout, work)
    return feedback


def parent_forms(state: Regressions, A: Array) -> Array:
    everyone = np.arange(len(A))
    return coupling.parent_forms(state, everyone, everyone, A)


def entropy_shares(layout: BlockLayout, state: Regressions, A: Array) -> Array:
    shares = np.empty(layout.series)

    def work(block: Block) -> None:
        coupling.entropy_shares(
            state, block.members, layout.places, layout.square(A, block), shares
        )

    each_block(layout, work)
    return shares


def rank_one(layout: BlockLayout, matrix: Array, vector: Array, sign: float, scale: Array) -> None:
    def work(block: Block) -> None:
        selection.rank_one(layout.square(matrix, block), block.members, vector, sign, scale)

    each_block(layout, work)


def strongest(
    layout: BlockLayout, matrix: Array, rules: Array, eligible: Array, scaled: bool, best: Array
) -> None:
    terms = layout.places, eligible, scaled, best

    def work(block: Block) -> None:
        own = layout.square(matrix, block), layout.square(rules, block)
        selection.strongest(block.members, *own, terms)

    each_block(layout, work)


def partners(
    layout: BlockLayout,
    matrix: Array,
    rules: Array,
    eligible: Array,
    grown: Array,
    prior: Array,
    current: Array,
    least_moment: float,
    pair_above: float,
    part_below: float,
) -> Array:
    """For each series, an earlier free and eligible one that it follows closely, or −1.

    Both must be `grown`. `prior` is taken from the diagonal before the moments become correlations.
    """
    found = np.empty(layout.series, np.int64)

    def work(block: Block) -> None:
        own, members, rows = (
            layout.square(matrix, block),
            block.members,
            np.arange(len(block.members)),
        )
        scale = grown[members] * np.maximum(own.diagonal() - prior[members], least_moment) ** -0.5
        allowed = np.tri(len(own), k=-1, dtype=bool) & (layout.square(rules, block) == FREE)
        closeness = np.abs(own) * (allowed & eligible[members]) * scale * scale[:, None]
        closest, now = closeness.argmax(axis=1), current[members]
        new = np.where(closeness[rows, closest] > pair_above, members[closest], -1)
        held = closeness[rows, layout.places[now] * (now >= 0)] > part_below
        found[members] = np.where((now >= 0) & held, now, new)

    each_block(layout, work)
    return found


def revise_parents(
    layout: BlockLayout,
    state: Regressions,
    candidates: Array,
    rules: Array,
    observed: Array,
    eligible: Array,
    series_variance: Array,
    sets: Selection,
) -> None:
    terms = layout.places, candidates, observed, eligible, series_variance, sets

    def work(block: Block) -> None:
        selection.revise_parents(state, block.members, layout.square(rules, block), terms)

    each_block(layout, work)
