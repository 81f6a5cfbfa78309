"""Whole days of a made-up market, on a device and on the CPU, to compare their results and time."""

import time
from statistics import median
from typing import Any

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels import cpu
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.check import DeviceCheck, gap_between
from sgdlm.kernels.threads import blas_threads_for
from sgdlm.market.universe import Universe
from sgdlm.model.activity import Activity, Observation
from sgdlm.model.filter import Filter, new_filter
from sgdlm.model.parameters import Parameters
from sgdlm.model.predictive.draws import Sampler
from sgdlm.model.predictive.shape import Shaped
from sgdlm.model.predictive.simulation import Dynamics, Simulation
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.presets import preset
from sgdlm.model.settings import Settings
from sgdlm.model.slots import Slots

# The entropy and the sampler work in float32 on the CPU. Kernels are held to more on their own.
_TOLERANCE = 1e-3
# On a young model, candidates for parents tie and rounding would choose among them. The days that
# follow these see parents promoted, series paired and blocks formed anew.
_PAST_DAYS = 28
_DAYS = 3
_DRAWS = 16
_SECTOR = 8
# At 260 series a model solves through its factors, and above 512 it is in blocks.
KINDS: dict[str, tuple[int, str, dict[str, Any]]] = {
    "a day of default": (260, "default", {}),
    "a day in blocks": (520, "default", {}),
    "a day of M1": (40, "M1", {}),
    "a sampled day": (20, "default", {"recoupling": "sampling", "draws": 200}),
}


def check_every_kind(backend: Backend) -> list[DeviceCheck]:
    return [
        check_days(backend, name, series, preset(base, **choices), _DAYS)
        for name, (series, base, choices) in KINDS.items()
    ]


def check_days(
    backend: Backend, name: str, series: int, settings: Settings, days: int
) -> DeviceCheck:
    """Both devices start from one state. The times are those of the median day."""
    universe = Universe.of([f"S{number}" for number in range(series)], "S0", None)
    slots, parameters = Slots(universe, universe.symbols, settings), Parameters.of(settings.version)
    activity, spans = Activity.start(parameters.activity, slots), np.ones(series)
    returns = _made_up(series, _PAST_DAYS + days)
    returns[_PAST_DAYS, -1] = np.nan
    external = np.zeros((series, settings.external_predictors))

    def day(on: Backend, model: Filter, observation: Observation) -> tuple[list[Vector], float]:
        start = time.perf_counter()
        with on.guarded(), blas_threads_for(series):
            outcome, forecast = model.advance(observation, activity, external), model.structure()
            covariance = forecast.operator(1)
            figures = [forecast.mean(1), covariance.diagonal(), covariance.times(returns[0])]
        seconds = time.perf_counter() - start
        return [*figures, np.array(outcome.log_score), np.array(outcome.entropy)], seconds

    quick = Slots(universe, slots.names, settings.model_copy(update={"recoupling": "analytic"}))
    past = new_filter(quick, parameters, cpu)
    for row in returns[:_PAST_DAYS]:
        day(cpu, past, activity.observe(row, spans))
    # A CPU is not compared with itself.
    devices: list[Backend] = [cpu] if backend is cpu else [cpu, backend]
    with backend.guarded():
        models = [new_filter(slots, parameters, on) for on in devices]
        for model in models:
            model.load({key: array.copy() for key, array in past.to_arrays().items()})
    gaps, seconds = [], []
    for row in returns[_PAST_DAYS:]:
        observation = activity.observe(row, spans)
        runs = [day(on, model, observation) for on, model in zip(devices, models, strict=True)]
        gaps.append(gap_between(runs[-1][0], runs[0][0]))
        seconds.append((runs[-1][1], runs[0][1]))
    if backend is not cpu:
        dynamics = [Dynamics.of(parameters.horizon, settings, on.name) for on in (backend, cpu)]
        gaps.append(gap_between(*([_draws(models[0].structure(), each)] for each in dynamics)))
    ours, cpus = map(median, zip(*seconds, strict=True))
    return DeviceCheck(name, series, float(np.max(gaps)), _TOLERANCE, ours, cpus)


def _draws(structure: Structure, dynamics: Dynamics) -> Matrix:
    """A few, over two days. Both devices take one forecast, since rounding sets factors' signs."""
    if structure.shape and (p := dynamics.parameters.tails):
        return Sampler(Shaped(structure, p, 2), dynamics.device, _DRAWS, 0).paths()
    return Simulation(structure, dynamics, 2, _DRAWS, 0).returns()


def _made_up(series: int, days: int) -> Matrix:
    """An index, and stocks that move with it and with a sector."""
    random = np.random.default_rng(0)
    market, sectors = random.normal(size=(days, 1)), random.normal(size=(days, series))
    own = random.normal(size=(days, series)) + sectors[:, np.arange(series) // _SECTOR]
    return 0.008 * (market + own * (np.arange(series) > 0))
