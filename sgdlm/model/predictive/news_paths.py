"""Putting news on its own day, in simulated paths."""

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.model.predictive.maps import layers_of
from sgdlm.model.predictive.news import News
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.tails import LearnedTails, StudentTails, Tails


def add_news(paths: Matrix, news: News, quiet: Structure, tails: Tails, seed: int | None) -> None:
    """To draws × days × series of the structure with no news, whose first day has these `tails`."""
    random = np.random.default_rng(None if seed is None else [seed, 1])
    # The last layer is laid again if it makes the leaves, so their own noise is drawn anew.
    kept, usual = len(layers_of(quiet.operator(1))) - bool(quiet.leaves), quiet.mean(1)
    for day in np.unique(news.days[news.days <= paths.shape[1]]).tolist():
        loud, deviations = (
            quiet.adding(news.on_day(day)),
            np.sqrt(_levels(tails, len(paths), random)),
        )
        mean = quiet.mean(day) - (quiet.mean(day - 1) if day > 1 else 0)
        errors = paths[:, day - 1] - mean
        for mapping in (layer.mapping for layer in layers_of(loud.operator(1))[kept:]):
            shocks = random.standard_normal((mapping.noise.shape[1], len(paths))) * deviations
            errors = mapping.of_rows(errors) + (mapping.noise @ shocks).T
        paths[:, day - 1] = errors + mean + loud.mean(1) - usual


def _levels(tails: Tails, draws: int, random: np.random.Generator) -> Vector:
    """Draws of the factor V on the variance of a day's normal part."""
    if isinstance(tails, StudentTails):
        return tails.variances(random.uniform(1e-12, 1, draws))
    assert isinstance(tails, LearnedTails)
    return np.asarray(random.choice(tails.states.levels, draws, p=tails.states.chances))
