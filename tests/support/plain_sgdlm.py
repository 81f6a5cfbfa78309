"""A whole SGDLM in lists and loops, with no code from the package."""

import numpy as np
from scipy import linalg, stats

from tests.support.paper import NormalGamma, Wdlm, dlm_evolve, dlm_update, system_at


class PlainSgdlm:
    """M1, or MA1 with `errors`. `sets[j]` maps each parent to its stage and the day it began."""

    def __init__(self, size, errors=False, core=20, candidates=10, days=10, delta_gamma=0.995):
        self.size, self.width = size, 1 + errors
        self.discounts = [(0.95, 0.995, delta_gamma)] * size
        self.core, self.candidates, self.days = core, candidates, days
        scale = np.diag([1e-5, 0.01][: self.width])
        self.priors = [NormalGamma(np.zeros(self.width), scale, 5.0, 4e-4)] * size
        self.sets = [{} for _ in range(size)]
        self.proposal, self.errors, self.today = Wdlm(size, 0.95, 0.8), [np.zeros(size)], 0

    def x(self, j):
        return np.array([1, 0.2 * sum(error[j] for error in self.errors[-5:])][: self.width])

    def moments(self):
        A = np.linalg.inv(system_at([prior.mean for prior in self.priors], self.sets))
        phi, gamma = slice(self.width), slice(self.width, None)
        mean = A @ [self.x(j) @ prior.mean[phi] for j, prior in enumerate(self.priors)]
        second_moment = np.zeros((self.size, self.size))
        for _ in range(2):
            v = []
            for j, (_, R, r, s) in enumerate(self.priors):
                S = second_moment[list(self.sets[j])][:, list(self.sets[j])]
                noise = self.x(j) @ R[phi, phi] @ self.x(j) + np.trace(R[gamma, gamma] @ S)
                v.append(r / (r - 2) * (s + noise))
            covariance = A @ np.diag(v) @ A.T
            second_moment = covariance + np.outer(mean, mean)
        return mean, covariance

    def naive(self, y):
        """The naive posteriors, and the sum of the series' own log scores."""
        posteriors, errors, spreads = zip(
            *(
                dlm_update(prior, np.append(self.x(j), y[list(self.sets[j])]), y[j])
                for j, prior in enumerate(self.priors)
            ),
            strict=True,
        )
        dofs = [prior.dof for prior in self.priors]
        return posteriors, stats.t.logpdf(errors, dofs, scale=np.sqrt(spreads)).sum()

    def update(self, y):
        """Returns the joint log score and each series' share of the entropy."""
        self.today += 1
        naive, score = self.naive(y)
        self.errors.append(y - self.moments()[0])
        system = system_at([posterior.mean for posterior in naive], self.sets)
        A, K = np.linalg.inv(system), np.zeros((self.size, self.size))
        self.proposal.update(y)
        precision = np.linalg.inv(self.proposal.B)
        for j, (m, C, n, s) in enumerate(naive):
            U = np.vstack([np.zeros((self.width, self.size)), A[list(self.sets[j])]])
            K[j] = np.diag(U.T @ C @ U) * n / (n - 2)
            d = C @ U[:, j]
            posterior = self._revise(j, NormalGamma(m - d, C - np.outer(d, d), n, s), precision[j])
            G = [1.0] * self.width + [self._shrinkage(*entry) for entry in self.sets[j].values()]
            self.priors[j] = dlm_evolve(posterior, np.diag(G), self.width, *self.discounts[j])
        shares = K.diagonal() / 2 + ((K * K.T).sum(axis=1) - K.diagonal() ** 2) / 4
        return score + np.linalg.slogdet(system)[1], shares

    def announced(self, news):
        """The moments with each (series, k, m), from y + m + √(k² − 1)z or μ + m + k(y − μ)."""
        mean, quiet = self.moments()
        scale, added = np.ones(self.size), np.zeros_like(quiet)
        for series, k, m in news:
            mean[series] += m
            scale[series] *= min(k, 1)
            added[np.ix_(series, series)] += max(k * k - 1, 0) * quiet[np.ix_(series, series)]
        return mean, quiet * np.outer(scale, scale) + added

    def as_if_quiet(self, y, news):
        """The returns that are as surprising with no news, and the log of that map's Jacobian."""
        S = sorted({j for series, k, _ in news for j in series if k != 1})
        rest, given = [j for j in range(self.size) if j not in S], []
        (mean, P), (shifted, wide) = self.moments(), self.announced(news)
        e = y - shifted
        for each in P, wide:
            slopes = each[np.ix_(S, rest)] @ np.linalg.inv(each[np.ix_(rest, rest)])
            given.append((slopes @ e[rest], each[np.ix_(S, S)] - slopes @ each[np.ix_(rest, S)]))
        (c, C), (c_wide, C_wide) = given
        T = linalg.sqrtm(C @ np.linalg.inv(C_wide)).real if S else np.eye(0)
        e[S] = c + T @ (e[S] - c_wide)
        return mean + e, np.log(np.linalg.det(T))

    def forget(self, j, share):
        a, R, r, s = self.priors[j]
        g = np.full(len(a), (1 - share) ** -0.5)
        for i, first in enumerate([1e-5, 0.01][: self.width]):
            g[i] = min(g[i], max(first / R[i, i], 1) ** 0.5)
        self.priors[j] = NormalGamma(a, R * np.outer(g, g), max(r * (1 - share), 5), s)

    def _shrinkage(self, stage, since):
        ahead = self.today + 1 - since
        return 1 - 1 / (self.days + 1 - ahead) if stage == "outgoing" else 1.0

    def _revise(self, j, posterior, precision):
        (m, C, n, s), own = posterior, self.sets[j]
        places = {k: self.width + i for i, k in enumerate(own)}

        def members(stage):
            return [k for k in own if own[k][0] == stage]

        for k in members("warm-up"):
            if self.today - own[k][1] == self.days:
                own[k] = "core", self.today
        signal = {k: abs(m[i]) / np.sqrt(C[i, i]) for k, i in places.items()}
        for k in sorted(members("core"), key=signal.get, reverse=True)[self.core :]:
            own[k] = "outgoing", self.today
        for k in members("outgoing"):
            if self._shrinkage(*own[k]) == 0:
                del own[k]
        kept = [*range(self.width), *(places[k] for k in own)]
        m, C = m[kept], C[kept][:, kept]
        for k in [k for k in np.argsort(-np.abs(precision)) if k != j][: self.candidates]:
            if k not in own and len(members("warm-up")) < self.candidates:
                own[k] = "warm-up", self.today
                m, C = np.append(m, 0.0), linalg.block_diag(C, 0.01)
        return NormalGamma(m, C, n, s)
