"""The shape of a forecast's returns, apart from their mean and covariance."""

from sgdlm.model.tails.learned import LearnedTails
from sgdlm.model.tails.student import StudentTails
from sgdlm.model.tails.tails import Margin, Margins, Tails

__all__ = ["LearnedTails", "Margin", "Margins", "StudentTails", "Tails"]
