"""A day's forecast in structural form: small to store, and one inverse from its covariance."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sgdlm.archive import Arrays
from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.lazy import cached_property
from sgdlm.model.averages import gain
from sgdlm.model.parts import scatter, store
from sgdlm.model.predictive.blocks import Blocks, Formed
from sgdlm.model.predictive.effects import LaterPredictors, PredictorEffects
from sgdlm.model.predictive.graph import Graph
from sgdlm.model.predictive.maps import Widened, layers_of
from sgdlm.model.predictive.news import News
from sgdlm.model.predictive.operator import Covariance
from sgdlm.model.predictive.overlays import (
    CommonFactors,
    LaggedEffects,
    Leaves,
    Overlay,
    Rescaling,
    Sessions,
)
from sgdlm.model.predictive.structural import StructuralCovariance, shared_ones

Result = TypeVar("Result")

_MOST_SOLVED_WHOLE = 160  # series, up to which a factorisation costs less than the calls around it
# The overlays in the order in which they apply, with the names that they are stored under.
_OVERLAYS: dict[Any, str] = {
    CommonFactors: "common",
    LaggedEffects: "lags",
    Rescaling: "rescaling",
    Sessions: "sessions",
    News: "news",
    Leaves: "leaves",
}


@dataclass(frozen=True)
class Shape:
    """What has been learned of the tails. Two rows are for one day, and for the longer horizon."""

    spreads: Vector  # of the log variance of each common factor's shock
    skews: Vector
    rest_spread: Any  # the same of all other shocks: a single number
    own: NDArray[np.float32]  # the variance of a day that all the other series leave
    jumps: NDArray[np.float32]  # two rows: the part of that which comes in jumps
    tilts: NDArray[np.float32]  # two rows: a jump's mean over its size


@dataclass(frozen=True)
class Structure:
    """y = (I − Γ)⁻¹(μ + ν) + Lf + ε, with independent ν, f and ε, and f of unit variance.

    An SGDLM needs only the first term, and a WDLM only its mean and the second. Overlays then
    map y to the returns. Only `mean` and `operator` include them.
    """

    graph: Graph  # Γ
    intercepts: Vector  # μ
    levels: Vector  # μ after the first day, when the other predictors are unknown
    variances: Vector  # of ν
    loadings: Matrix  # L
    specific_variances: Vector  # of ε
    level_share: Vector  # of one day's variance, the part due to an unknown mean
    # The variances of the days just after the first, and of the long run, relative to the first
    # day's: two rows, with a column for each series and then each factor. None if they stay level.
    outlook: Matrix | None
    dof: float  # of the Student-t tails of one day's return
    reversion_half_life: float = np.inf  # of the variances, from the first row to the second
    # Of the uncertainty in volatility that outlasts a day. With it, quantiles have a closed form.
    lasting_dof: float | None = None
    share: float = 1.0  # of the graph and its factors in a pool, whose other members are in L
    overlays: tuple[Overlay, ...] = ()
    shape: Shape | None = None  # which takes the place of the Student-t tails
    effects: PredictorEffects | None = None  # if there are predictors other than the level
    known_blocks: Blocks | None = None  # one day's, from a filter that needed them
    known_variance: Vector | None = None  # one day's, which is stored since it needs the inverse

    def but(self, **changes: Any) -> "Structure":
        """With other variances or factors, but the same means. It is quicker than `replace`."""
        changed = object.__new__(Structure)
        (own := changed.__dict__).update(self.__dict__, **changes)
        own.pop("_layers", None)
        return changed

    def with_factors(self, loadings: Matrix, added: Matrix, outlook: Any) -> tuple[Matrix, Matrix]:
        """`loadings` in place of L, with more columns of one outlook; and the whole outlook."""
        assert self.outlook is not None
        count = added.shape[1] if added.any() else 0
        outlooks = np.hstack([self.outlook, np.array(outlook)[:, None] * np.ones(count)])
        return np.hstack([loadings, added[:, :count]]), outlooks

    def under(self, laid: tuple[Overlay, ...], shape: Shape | None = None) -> "Structure":
        """With these overlays and tails in place of its own. Both share what layers they can."""
        changed = self.but(overlays=laid, shape=shape)
        changed.__dict__["_layers"] = self._layers
        return changed

    def adding(self, overlay: Overlay) -> "Structure":
        """With this overlay in its place among the others, and instead of any of its kind."""
        by_kind = {type(each): each for each in (*self.overlays, overlay)}
        return self.under(tuple(by_kind[kind] for kind in _OVERLAYS if kind in by_kind), self.shape)

    def without_news(self) -> "Structure":
        return self.under(tuple(e for e in self.overlays if not isinstance(e, News)), self.shape)

    def _laid(self, horizon: int) -> tuple[Overlay, ...]:
        """The overlays over a horizon, with those that follow from the others."""
        effects, news = self.effects, self.news
        later = (
            [LaterPredictors(effects, self.graph)]
            if horizon > 1 and effects and effects.slopes.size
            else []
        )
        if not (later or news):
            return self.overlays
        laid = *(each for each in self.overlays if not isinstance(each, Leaves)), *later
        if (leaves := self.leaves) and news:
            mean = self._mean((*laid, leaves), horizon)
            leaves = news.upon(leaves, horizon, mean)
        return (*laid, leaves) if leaves else laid

    @property
    def news(self) -> News | None:
        for each in self.overlays:
            if type(each) is News:
                return each
        return None

    @property
    def leaves(self) -> Leaves | None:
        return next((each for each in self.overlays if isinstance(each, Leaves)), None)

    @property
    def common_factors(self) -> CommonFactors | None:
        return next((each for each in self.overlays if isinstance(each, CommonFactors)), None)

    def own_variance(self, horizon: int, covariance: Covariance) -> Vector:
        """Of each series' own shocks, in proportion to its variance in the horizon's covariance."""
        total, growth = covariance.diagonal(), self.growth(horizon)[0]
        own, usual, layers = np.zeros(len(total)), total, layers_of(covariance)
        beneath = layers[0].beneath if layers else covariance
        for layer in reversed(layers):
            if isinstance(layer, Widened):
                own = own + layer.variances
                usual = usual - layer.variances - (layer.loadings**2).sum(axis=1)
        shocks = (self.variances + self.specific_variances) * growth / self.share
        own = own + shocks * (usual / beneath.diagonal())
        if self.leaves and isinstance(leaves := self._laid(horizon)[-1], Leaves):
            own[leaves.places] = leaves.noise(horizon)
        return np.asarray(np.minimum(own, total))

    def own_coefficients(self, series: int) -> list[tuple[float | None, ...]]:
        """The figures of a `Coefficient`, for the intercept and then each predictor."""
        if (leaves := self.leaves) and series in leaves.places:
            return []
        if effects := self.effects:
            return effects.of(series, self.levels[series], self.graph)
        own = (self.variances[series] + self.specific_variances[series]) / self.share
        # A WDLM has all its variance in the loadings.
        doubt = self.level_share[series] * (own or self.daily_variance[series])
        return [(float(self.levels[series]), float(np.sqrt(doubt)))]

    def mean(self, horizon: int) -> Vector:
        return self._mean(self._laid(horizon), horizon)

    def _mean(self, overlays: Iterable[Overlay], horizon: int) -> Vector:
        later = horizon > 1
        mean = (
            self.graph.times(self.intercepts + (horizon - 1) * self.levels)
            if later
            else self.means[0]
        )
        for overlay in overlays:
            mean = overlay.shifted(mean, horizon)
        return mean

    @cached_property
    def means(self) -> tuple[Vector, Vector]:
        """Beneath the overlays: that of the first day, and that of any later one."""
        first, same = (
            self.graph.times(self.intercepts),
            self.levels.tobytes() == self.intercepts.tobytes(),
        )
        return first, first if same else self.graph.times(self.levels)

    def operator(self, horizon: int) -> Covariance:
        if horizon > 1:
            return self._operator(horizon)
        # One day's is shared by the forecast and by the score of the day that follows.
        covariance = self.beneath
        for overlay in self._laid(1):
            covariance = self.shared(partial(overlay.laid_over, covariance, 1), overlay, covariance)
        return covariance

    @cached_property
    def _layers(self) -> dict[Any, tuple[Any, Any]]:
        """The first has a copy of the structure, since a cycle would outlive the day."""
        return {None: (None, StructuralCovariance(self.but(), 1))}

    def shared(self, work: Callable[[], Result], *given: object) -> Result:
        """Done once for all the structures that differ from this one only in their overlays.

        `given` are the objects that the work depends on.
        """
        if (key := tuple(map(id, given))) not in (known := self._layers):
            known[key] = given, work()
        found: Result = known[key][1]
        return found

    @property
    def beneath(self) -> Formed:
        """One day's covariance, without the overlays."""
        beneath: Formed = self._layers[None][1]
        return beneath

    def _operator(self, horizon: int) -> Covariance:
        covariance: Formed = StructuralCovariance(self, horizon)
        for overlay in self._laid(horizon):
            covariance = overlay.laid_over(covariance, horizon)
        return covariance

    def growth(self, horizon: int) -> tuple[Vector, Vector]:
        """The variance over the horizon relative to one day's, of ν and ε, and of each factor.

        An error in the mean repeats every day, so its variance grows with the square.
        """
        size, factors = self.loadings.shape
        if horizon == 1:
            return shared_ones(size), shared_ones(factors)
        return self._growth(horizon)

    @fused
    def _growth(self, horizon: int) -> tuple[Vector, Vector]:
        size, factors = self.loadings.shape
        level_share = np.append(self.level_share, np.full(factors, self.level_share.mean()))
        growth = horizon + horizon * (horizon - 1) * level_share
        if self.outlook is not None:
            soon, long_run = self.outlook
            fading = ((1 - gain(self.reversion_half_life)) ** np.arange(horizon - 1)).sum()
            growth += (horizon - 1) * (long_run - 1) + fading * (soon - long_run)
        return growth[:size], growth[size:]

    def variance(self, horizon: int) -> Vector:
        if self.known_variance is not None and horizon == 1:
            return self.known_variance
        growth, factor_growth = self.growth(horizon)
        factors = _explained(self.loadings, factor_growth)
        if self.known_blocks and horizon == 1:
            return self.known_blocks.diagonal() + factors
        graph = self.graph.variance(self.variances * growth)
        return np.asarray(graph + factors + self.specific_variances * growth)

    @property
    def daily_variance(self) -> Vector:
        return self.beneath.diagonal()

    @property
    def solves_by_form(self) -> bool:
        """Whether L is narrow enough to be added to a factorisation of the other two terms."""
        size, factors = self.loadings.shape
        narrow = size > _MOST_SOLVED_WHOLE and 4 * factors < size
        return self.graph.blocks is not None or (narrow and bool(self.specific_variances.all()))

    def with_variances(self, variances: Vector, specific: Vector, **changes: Any) -> "Structure":
        """And with the heavy part of one day's covariance, for all that are made from this one."""
        blocks = self.graph.covariance(variances, specific)
        return self.but(
            variances=variances, specific_variances=specific, known_blocks=blocks, **changes
        )

    def blocks(self, horizon: int) -> Blocks:
        """The covariance of all but the factors."""
        if self.known_blocks and horizon == 1:
            return self.known_blocks
        growth = self.growth(horizon)[0]
        return self.graph.covariance(self.variances * growth, self.specific_variances * growth)

    def to_arrays(self) -> Arrays:
        filled = self.loadings != 0
        return {
            **self.graph.to_arrays(),
            "intercepts": self.intercepts,
            **({"levels": self.levels} if (self.levels != self.intercepts).any() else {}),
            "variances": self.variances,
            "daily_variance": self.daily_variance,
            "factors": np.array(self.loadings.shape[1]),
            "loadings_filled": np.packbits(filled),
            "loadings": self.loadings[filled],
            "specific_variances": self.specific_variances,
            "level_share": self.level_share,
            **({} if self.outlook is None else {"outlook": self.outlook}),
            "dof": np.array(self.dof),
            **({"lasting_dof": np.array(self.lasting_dof)} if self.lasting_dof else {}),
            **({"share": np.array(self.share)} if self.share != 1 else {}),
            **{k: v for each in self.overlays for k, v in _stored(each).items()},
            **(store("effects", self.effects) if self.effects else {}),
            **(store("shape", self.shape) if self.shape else {}),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays, reversion_half_life: float) -> "Structure":
        shape = len(arrays["count"]), int(arrays["factors"])
        filled = np.unpackbits(arrays["loadings_filled"], count=shape[0] * shape[1]).reshape(shape)
        overlays = (_restored(kind, name, arrays) for kind, name in _OVERLAYS.items())
        return cls(
            graph=Graph.from_arrays(arrays),
            intercepts=arrays["intercepts"],
            levels=arrays.get("levels", arrays["intercepts"]),
            variances=arrays["variances"],
            loadings=scatter(arrays["loadings"], filled.astype(bool)),
            specific_variances=arrays["specific_variances"],
            level_share=arrays["level_share"],
            outlook=arrays.get("outlook"),
            dof=float(arrays["dof"]),
            reversion_half_life=reversion_half_life,
            lasting_dof=float(arrays.get("lasting_dof", 0)) or None,
            share=float(arrays.get("share", 1)),
            overlays=tuple(filter(None, overlays)),
            shape=_restored(Shape, "shape", arrays),
            effects=_restored(PredictorEffects, "effects", arrays),
            known_variance=arrays.get("daily_variance"),
        )


def _stored(overlay: Any) -> Arrays:
    return store(_OVERLAYS[type(overlay)], overlay)


def _restored(kind: Any, prefix: str, arrays: Arrays) -> Any:
    names = [f"{prefix}.{name}" for name in kind.__dataclass_fields__]
    return kind(*map(arrays.__getitem__, names)) if names[0] in arrays else None


@fused
def _explained(loadings: Matrix, growth: Vector) -> Vector:
    return np.asarray((loadings * loadings * growth).sum(axis=1))
