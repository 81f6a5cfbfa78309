// Recoupling and decoupling in closed form, and the entropy that they lose.

// A thread for each series. The matrix starts as zeros.
KERNEL system_matrix(
    const double* coefficients, const int* parents, const int* count, int m, int capacity,
    double* matrix) {
    const long long j = item();
    if (j >= m) return;
    matrix[j * m + j] = 1;
    for (int i = 0; i < count[j]; i++)
        matrix[j * m + parents[j * capacity + i]] = -coefficients[j * capacity + i];
}

// One thread. The sign and the log, from the diagonal and the row swaps of an LU factorisation.
KERNEL determinant(const double* pivots, const int* order, int m, double* out) {
    if (item() > 0) return;
    double sign = 1, total = 0;
    for (int j = 0; j < m; j++) {
        if ((pivots[j] < 0) != (order[j] != j)) sign = -sign;
        total += log(fabs(pivots[j]));
    }
    const bool finite = total - total == 0;
    out[0] = finite ? sign : 0;
    out[1] = finite ? total : log(0.0);
}

// A block for each series.
KERNEL decouple(
    REGRESSIONS, const double* A, const bool* observed, double most_feedback, double* feedback) {
    __shared__ double u[WIDEST], d[WIDEST];
    const long long j = blockIdx.x;
    if (!observed[j]) {
        if (threadIdx.x == 0) feedback[j] = 0;
        return;
    }
    const Series own = SERIES(j);
    SHARED_LOOP(i, own.size()) u[i] = i < E ? 0 : A[(long long)own.parents[i - E] * m + j];
    const double k = multiply(own, u, d), weight = k > most_feedback ? most_feedback / k : 1;
    SHARED_LOOP(i, own.size()) own.a[i] -= d[i] * sqrt(weight);
    downdate(own, d, weight, 1);
    if (threadIdx.x == 0) feedback[j] = k;
}

// A thread for each entry of K, so that neighbours read neighbouring entries of A.
KERNEL parent_forms(REGRESSIONS, const double* A, int columns, float* K) {
    const long long j = item() / columns;
    if (j >= m) return;
    const Series own = SERIES(j);
    const double* u = A + item() % columns;
    double form = 0;
    for (int i = 0; i < own.count; i++) {
        double below = 0;
        for (int k = 0; k < i; k++)
            below += own.R(E + i, E + k) * u[(long long)own.parents[k] * columns];
        const double lead = u[(long long)own.parents[i] * columns];
        form += lead * (2 * below + own.R(E + i, E + i) * lead);
    }
    K[item()] = (float)(form * dof[j] / (dof[j] - 2));
}

// A thread for each series.
KERNEL entropy_shares(const float* K, int m, double* shares) {
    const long long j = item();
    if (j >= m) return;
    double share = 0.5 * K[j * m + j];
    for (long long i = 0; i < m; i++)
        if (i != j) share += 0.25 * K[j * m + i] * K[i * m + j];
    shares[j] = share;
}
