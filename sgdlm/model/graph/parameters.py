"""What the paper leaves open. The choices that users make are in `Settings`."""

from sgdlm.versions import Record


class CorrelationParameters(Record):
    prior_days: int = 10  # that the identity matrix counts for
    scale_half_life: float = 138.0
    largest_move: float = 4.0  # standard deviations
    pair_above: float = 0.97  # the correlation at which one series follows another
    part_below: float = 0.9
    pairing_days: int = 20  # of history, before a series may be paired
    pairing_interval: int = 10  # days
    least_moment: float = 0.1  # of a young series' scaled returns


class PersistenceParameters(Record):
    half_life: float = 693.0
    most: float = 0.999  # of a day's autocorrelation
    standard_errors: float = 3.0  # from 0, within which it counts as none


class PredictorParameters(Record):
    error_days: int = 5
    # The prior variance of one of the user's predictors' effect, over the series' own. It shrinks
    # the slope as 1/this days with no effect would.
    external_share: float = 0.5
    external_settling_days: int = 10
    external_half_life: float = 693.0
    largest_external: float = 10.0  # standard deviations
    # Without it, a missing predictor and all later ones count as their mean, and a coefficient
    # stays as it is when its predictor's standard deviation moves.
    persistence: PersistenceParameters | None = PersistenceParameters()


class BlockParameters(Record):
    most_series: int = 512  # in a model that stays one block
    size: int = 256  # the most in a block, unless fixed parents or twins tie more together
    shared_factors: int = 2  # that are taken out of the returns
    # With those gone, what a parent has left explains more of its child, so its prior is wider.
    trial_factor: float = 2.5
    pair_above: float = 0.9  # and close pairs are less correlated
    part_below: float = 0.8
    rank: int = 120  # of the sketch of the correlations
    window: int = 500
    # Blocks are formed anew each time that the model's age has doubled, and then at an interval.
    first_regrouping: int = 30
    regrouping_interval: int = 250
    newcomers_days: int = 60  # after series join, at most
    # On a day of regrouping, version 2 hands each series' error on as that of another series.
    misplaces_errors: bool = False
    clustering_rounds: int = 5
    # Each series' closest others are sought among this many, so that the cost stays linear.
    region: int = 2048
    neighbours: int = 10


class GraphParameters(Record):
    prior_dof: float = 5.0
    fixed_parent_variance: float = 1.0  # the prior variance of a required parent's coefficient
    settling_days: int = 10  # relative priors need a first idea of a series' scale
    # Of a series' own variance: an exact relation between series must not make one riskless.
    variance_floor: float = 1e-6
    # C − dd′ is positive definite only while k = u′Cu < 1, so decoupling holds k at this.
    most_feedback: float = 0.5
    # The default's coefficients move so little in a day that recoupling can use the inverse of
    # I − Γ that the forecast needed. The paper's presets always invert again.
    reuse_inverse: bool = True
    # A coefficient that the data never informs would have its variance discounted to overflow.
    # Discounting stops once it alone explains this many times the series' variance.
    wind_up_limit: float = 100.0
    # Series that explain each other exactly would drive their precision to overflow,
    most_precision: float = 1e8
    # and leave a Wishart DLM singular once its prior is forgotten.
    wishart_ridge: float = 1e-10
    # Sampling noise must not take the degrees of freedom to where a variance is infinite,
    least_sampled_dof: float = 4.0
    most_dof_change: float = 2.0  # nor change them by more than this factor in a day.
    few_draws: int = 50  # an effective sample size that is worth a warning
    correlations: CorrelationParameters = CorrelationParameters()
    predictors: PredictorParameters = PredictorParameters()
