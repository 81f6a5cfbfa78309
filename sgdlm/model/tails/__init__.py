"""The shape of a forecast's returns, apart from their mean and covariance."""

from sgdlm.model.tails.student import StudentTails
from sgdlm.model.tails.tails import Tails

__all__ = ["StudentTails", "Tails"]
