"""The paper's equations, written plainly and slowly, with no code from the package."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats


class NormalGamma(NamedTuple):
    """θ | λ ~ N(mean, scale / (variance λ)) and λ ~ Gamma(dof / 2, dof variance / 2)."""

    mean: np.ndarray
    scale: np.ndarray
    dof: float
    variance: float


def dlm_update(prior, F, y):
    """The naive posterior, and the Student-t forecast's error and squared scale."""
    a, R, r, s = prior
    e, q = y - F @ a, s + F @ R @ F
    A, z = R @ F / q, (r + e**2 / q) / (r + 1)
    return NormalGamma(a + A * e, (R - np.outer(A, A) * q) * z, r + 1, z * s), e, q


def dlm_evolve(posterior, G, predictors, beta, delta_phi, delta_gamma):
    """a = Gm, R = GCG′ + W and r = βn, with W by block discounting."""
    m, C, n, s = posterior
    B = G @ C @ G.T
    W = B * (1 / np.sqrt(delta_phi * delta_gamma) - 1)
    phi, gamma = slice(predictors), slice(predictors, None)
    W[phi, phi] = B[phi, phi] * (1 / delta_phi - 1)
    W[gamma, gamma] = B[gamma, gamma] * (1 / delta_gamma - 1)
    return NormalGamma(G @ m, B + W, beta * n, s)


def system_at(thetas, parents):
    """I − Γ. Each θ ends with its parents' coefficients, and may be a stack of draws."""
    size = len(parents)
    system = np.tile(np.eye(size), (*thetas[0].shape[:-1], 1, 1))
    for j, (theta, own) in enumerate(zip(thetas, parents, strict=True)):
        system[..., j, list(own)] = -theta[..., theta.shape[-1] - len(own) :]
    return system


def draw(distributions, draws, random):
    """Each series' draws of θ, and of λ."""
    thetas, precisions = [], []
    for mean, scale, dof, variance in distributions:
        precision = random.gamma(dof / 2, 2 / (dof * variance), draws)
        noise = random.multivariate_normal(0 * mean, scale, draws, method="cholesky")
        thetas.append(mean + noise / np.sqrt(variance * precision)[:, None])
        precisions.append(precision)
    return thetas, precisions


class Sampled(NamedTuple):
    posteriors: list[NormalGamma]
    log_determinant: float  # log E|det(I − Γ)|
    entropy: float
    ess: float


def importance_sample(naive, parents, draws, seed=0):
    """Recouple by weighting draws with |det(I − Γ)|, and decouple by Appendix B."""
    thetas, precisions = draw(naive, draws, np.random.default_rng(seed))
    determinants = np.abs(np.linalg.det(system_at(thetas, parents)))
    weights = determinants / determinants.sum()
    return Sampled(
        [fit_normal_gamma(*pair, weights) for pair in zip(thetas, precisions, strict=True)],
        np.log(determinants.mean()),
        weights @ np.log(draws * weights),
        1 / (weights @ weights),
    )


def fit_normal_gamma(theta, precision, weights):
    p, expected, expected_log = theta.shape[1], weights @ precision, weights @ np.log(precision)
    m = (weights * precision) @ theta / expected
    gaps = theta - m
    V = (gaps.T * weights * precision) @ gaps
    d = (weights * precision) @ (gaps @ np.linalg.inv(V) * gaps).sum(axis=1)

    def condition(n):
        left = np.log(n + p - d) - special.digamma(n / 2) - (p - d) / n
        return left - np.log(2 * expected) + expected_log

    n = optimize.brentq(condition, 0.1, 1e6)
    s = (n + p - d) / (n * expected)
    return NormalGamma(m, s * V, n, s)


class Wdlm:
    """Appendix A, with a local level."""

    def __init__(self, size, delta, beta):
        self.delta, self.beta = delta, beta
        self.a, self.R, self.r, self.B = np.zeros(size), 1e-5 / 4e-4, 5.0, 5 * 4e-4 * np.eye(size)

    def forecast(self, among=slice(None)):
        shape = (1 + self.R) * self.B[among][:, among] / self.r
        return stats.multivariate_t(self.a[among], shape, self.r)

    def covariance(self):
        return (1 + self.R) * self.B / (self.r - 2)

    def update(self, y):
        e, q, size = y - self.a, 1 + self.R, len(y)
        A, n = self.R / q, self.r + 1
        C, D = self.R - A * A * q, self.B + np.outer(e, e) / q
        self.a, self.R, self.r = self.a + A * e, C / self.delta, self.beta * n
        self.B = D * (self.r + size - 1) / (n + size - 1)
