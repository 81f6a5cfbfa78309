"""Putting news on its own day, in simulated paths."""

import numpy as np

from sgdlm.arrays import Matrix
from sgdlm.model.predictive.maps import layers_of
from sgdlm.model.predictive.news import News
from sgdlm.model.predictive.shape import Shaped
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.tails import StudentTails
from sgdlm.model.tails.states import TailParameters


def add_news(
    paths: Matrix, news: News, quiet: Structure, p: TailParameters | None, seed: int | None
) -> None:
    """To draws × days × series of the structure with no news."""
    random, draws = np.random.default_rng(None if seed is None else [seed, 1]), len(paths)
    # The last layer is laid again if it makes the leaves, so their own noise is drawn anew.
    kept, usual = len(layers_of(quiet.operator(1))) - bool(quiet.leaves), quiet.mean(1)
    for day in np.unique(news.days[news.days <= paths.shape[1]]).tolist():
        loud, jumps = quiet.adding(news.on_day(day)), np.zeros(paths[:, 0].shape)
        if p and loud.shape:
            shaped = Shaped(loud, p, 1)
            levels = random.choice(shaped.states.levels, draws, p=shaped.states.chances)
            mappings, events = shaped.mappings, shaped.news_jumps.draw(random, draws)
            np.add.at(jumps, events[:2], events.sizes)
            jumps -= shaped.news_jumps.means
        else:
            levels = StudentTails(loud.dof).variances(random.uniform(1e-12, 1, draws))
            mappings = [layer.mapping for layer in layers_of(loud.operator(1))]
        mean = quiet.mean(day) - (quiet.mean(day - 1) if day > 1 else 0)
        errors, deviations = paths[:, day - 1] - mean, np.sqrt(levels)[:, None]
        for mapping in mappings[kept:]:
            shocks = mapping.noise @ random.standard_normal((mapping.noise.shape[1], draws))
            errors = mapping.of_rows(errors) + (shocks.T + jumps) * deviations
            jumps[:] = 0.0
        paths[:, day - 1] = errors + mean + loud.mean(1) - usual
