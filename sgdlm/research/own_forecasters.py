"""A user's own forecaster, shown only the past, and with each of its answers checked."""

import copy
import datetime as dt
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.market import Move
from sgdlm.research.dated_covariances import DatedCovariances
from sgdlm.research.scoring import Moments
from sgdlm.wording import listed

_ASYMMETRY = 1e-6  # in a correlation
_LEAST_OWN_SHARE = 1e-12  # of a variance, that the other series do not explain
_ODD_SCALE = 6.0  # an annual variance is 12 monthly ones


@runtime_checkable
class Learner(Protocol):
    def update(self, log_returns: "pd.Series[float]", /) -> object: ...

    def forecast(self) -> Any: ...


Given = pd.DataFrame | Mapping[Any, Any] | Learner | Callable[[pd.DataFrame], Any]


class OwnForecaster:
    """What a user gave, as the scorer sees it. `closes` are the dates of the prices."""

    def __init__(self, name: str, given: Given, symbols: list[str], closes: list[dt.date]) -> None:
        self._title, self._symbols, self._closes = f"The forecaster {name}", symbols, closes
        self._index = pd.DatetimeIndex(closes[1:], name="date")
        self._past: list[Vector] = []
        self._learner: Learner | None = None
        self.dated: DatedCovariances | None = None
        self._answer: Callable[[], Any]
        if isinstance(given, pd.DataFrame | Mapping):
            dated = self.dated = DatedCovariances(self._title, given, closes)
            self._answer = lambda: dated.at(len(self._past))
        elif isinstance(given, Learner) and not isinstance(given, type):
            self._learner = self._copied(given)
            self._answer = self._learner.forecast
        elif callable(given) and not isinstance(given, type):
            self._answer = lambda: given(self._so_far())
        else:
            raise InputError(
                f"{self._title} must be covariances by date, a function of the log returns so far, "
                "or an instance with the methods update and forecast."
            )
        self._due: tuple[Indices, Vector, Vector] | None = None
        # For each series, the sums of squared returns, of variances and of squared means.
        self._sums = np.zeros((3, len(symbols)))

    def predict(self, places: Indices) -> Moments:
        with self._naming_the_day():
            answer = self._answer()
        mean, covariance = answer if _is_pair(answer) else (None, answer)
        moments = Moments.of(matrix := self._covariance(covariance, places))
        if mean is not None:
            moments = moments._replace(mean=self._numbers(mean, places, "mean", 1))
        self._due = places, matrix.diagonal(), moments.mean
        return moments

    def update(self, move: Move) -> None:
        if self._due:
            places, variances, means = self._due
            self._sums[:, places] += move.log_returns[places] ** 2, variances, means**2
        self._past.append(move.log_returns)
        self._due = None
        if self._learner is not None:
            date = self._index[len(self._past) - 1]
            with self._naming_the_day():
                self._learner.update(
                    pd.Series(move.log_returns, self._symbols, name=date, copy=True)
                )

    def warnings(self, periods_per_year: int) -> list[str]:
        """Once it has been scored."""
        found = self.dated.warnings() if self.dated else []
        realised, variances, means = self._sums[:, self._sums[0] > 0]
        if not len(realised):
            return found
        ratio = float(np.median(variances / realised))
        if not 1 / _ODD_SCALE < ratio < _ODD_SCALE:
            units = {"annual": periods_per_year, "in percent": 1e4}
            units["annual and in percent"] = 1e4 * periods_per_year
            likely = [name for name, size in units.items() if abs(math.log(ratio / size)) < 1.1]
            found.append(
                f"{self._title} gave variances about {ratio:.3g} times those that came true"
                f"{f', so they look {likely[0]}' if likely else ''}. Give those of one close's log "
                "returns, with 1% as 0.01."
            )
        if np.median(means / realised) > 1:
            found.append(
                f"{self._title} gave means that are larger than the returns themselves, so they "
                "look annual or in percent. Give those of one close, with 1% as 0.01."
            )
        return found

    def _copied(self, learner: Learner) -> Learner:
        """One that had been through these prices would know the future in the next evaluation."""
        try:
            return copy.deepcopy(learner)
        except Exception as error:
            raise InputError(
                f"{self._title} is scored as a copy, and cannot be copied ({error}). Give it a "
                "__deepcopy__ method, or give a function."
            ) from error

    def _so_far(self) -> pd.DataFrame:
        """Copies, since a view would lead to later rows, or let the caller change them."""
        dates = self._index[: len(self._past)].copy(deep=True)
        return pd.DataFrame(np.array(self._past), dates, self._symbols, copy=False)

    @property
    def _when(self) -> str:
        return f"at the close of {self._closes[len(self._past)]}"

    @contextmanager
    def _naming_the_day(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self.dated:
                error.add_note(f"{self._title} raised this {self._when}.")
            raise

    def _refusal(self, what: str, fault: str) -> InputError:
        return InputError(f"{self._title} gave a {what} {self._when} that {fault}.")

    def _numbers(self, given: Any, places: Indices, what: str, axes: int) -> Matrix:
        """Of the series at `places`. An array has every symbol, in order."""
        wanted, shape = [self._symbols[at] for at in places], (len(self._symbols),) * axes
        picks = [places] * axes
        if isinstance(given, pd.DataFrame | pd.Series) and given.ndim == axes:
            picks = [self._located(labels, wanted, what) for labels in given.axes]
            given, shape = given.to_numpy(na_value=np.nan), given.shape
        try:
            values = np.asarray(given, float)
        except (TypeError, ValueError):
            raise self._refusal(what, f"is no table of numbers, but {given!r:.60}") from None
        if values.shape != shape:
            found = f"has the shape {values.shape}" if values.ndim else f"is {given!r:.60}"
            raise self._refusal(what, f"{found}. It needs {shape}, or the symbols as its labels")
        values = values[np.ix_(*picks)]
        if (faulty := ~np.isfinite(values)).any():
            own = faulty.diagonal() if axes == 2 else faulty
            names = listed(np.array(wanted, object)[own if own.any() else faulty.any(axis=1)])
            raise self._refusal(what, f"is missing or not finite for {names}")
        return values

    def _located(self, labels: "pd.Index[Any]", wanted: list[str], what: str) -> Indices:
        labels = pd.Index([str(label) for label in labels.tolist()])
        if not labels.is_unique:
            raise self._refusal(what, f"has {listed(set(labels[labels.duplicated()]))} twice")
        if ((found := labels.get_indexer(pd.Index(wanted))) < 0).any():
            raise self._refusal(
                what,
                f"lacks {listed(np.array(wanted, object)[found < 0])}. All forecasters are scored "
                "on the same series, so label it by symbol, or leave those out of the prices",
            )
        return np.asarray(found, np.int64)

    def _covariance(self, given: Any, places: Indices) -> Matrix:
        matrix = self._numbers(given, places, "covariance", 2)
        names = np.array(self._symbols, object)[places]
        if (flat := matrix.diagonal() <= 0).any():
            raise self._refusal("covariance", f"has no positive variance for {listed(names[flat])}")
        scale = np.sqrt(matrix.diagonal())
        correlations = matrix / scale / scale[:, None]
        if (gaps := np.abs(correlations - correlations.T)).max() > _ASYMMETRY:
            pair = listed(names[list(divmod(int(gaps.argmax()), len(gaps)))])
            raise self._refusal("covariance", f"is not symmetric, as between {pair}")
        if not _is_definite(correlations):
            raise self._refusal(
                "covariance",
                "is not positive definite. Shrink it, give it more digits, or start later if it "
                "rests on fewer days than there are series",
            )
        return (matrix + matrix.T) / 2


def _is_pair(answer: Any) -> bool:
    return isinstance(answer, tuple) and len(answer) == 2


def _is_definite(correlations: Matrix) -> bool:
    try:
        return bool(np.linalg.cholesky(correlations).diagonal().min() ** 2 > _LEAST_OWN_SHARE)
    except np.linalg.LinAlgError:
        return False
