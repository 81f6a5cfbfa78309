// Each series' own dynamic linear model: update, evolution and forecast variance.

// A block for each series.
KERNEL update(
    REGRESSIONS, const double* x, const double* y, const bool* observed, const double* least,
    double outlier_dof, double* errors, double* spreads) {
    __shared__ double F[WIDEST], RF[WIDEST];
    const long long j = blockIdx.x;
    if (!observed[j]) {
        if (threadIdx.x == 0) errors[j] = 0, spreads[j] = 1;
        return;
    }
    const Series own = SERIES(j);
    const double r = dof[j], s = variance[j];
    SHARED_LOOP(i, own.size()) F[i] = i < E ? x[j * E + i] : y[own.parents[i - E]];
    const double FRF = multiply(own, F, RF), plain = s + FRF;
    double e = y[j], q = plain;
    for (int i = 0; i < own.size(); i++) e -= F[i] * own.a[i];
    if (outlier_dof > 0) q = s * fmax(1.0, (outlier_dof + e * e / q) / (outlier_dof + 1)) + FRF;
    const double z = fmax((r + e * e / q) / (r + 1), least[j] / s);
    __syncthreads();  // every thread has read a
    SHARED_LOOP(i, own.size()) own.a[i] += RF[i] * e / q;
    downdate(own, RF, 1 / q, z);
    if (threadIdx.x == 0) errors[j] = e, spreads[j] = plain, dof[j] = r + 1, variance[j] = z * s;
}

// A block for each series.
KERNEL evolve(
    REGRESSIONS, const bool* observed, const bool* eligible, const double* predictor_variance,
    const double* series_variance, const double* beta, const double* predictor_discount,
    const double* parent_discount, int phase_out_days, double wind_up_limit) {
    __shared__ double g[WIDEST];
    const long long j = blockIdx.x;
    const Series own = SERIES(j);
    const int p = own.size();
    SHARED_LOOP(i, p) {
        const int parent = i < E ? -1 : own.parents[i - E];
        const double size = i < E ? predictor_variance[j * E + i] : series_variance[parent];
        double factor = 1;
        if (i >= E && own.stage[i - E] == OUTGOING && (observed[j] || !eligible[parent])) {
            factor = 1 - 1.0 / (phase_out_days + 1 - own.age[i - E]);
            own.a[i] *= factor;
        }
        if (observed[j] && own.R(i, i) * size < wind_up_limit * series_variance[j])
            factor /= sqrt(i < E ? predictor_discount[j] : parent_discount[j]);
        g[i] = factor;
    }
    __syncthreads();  // g is complete
    SHARED_LOOP(entry, p * p) own.R(entry / p, entry % p) *= g[entry / p] * g[entry % p];
    if (threadIdx.x == 0 && observed[j]) dof[j] *= beta[j];
}

// A block for each series.
KERNEL coefficient_noise(REGRESSIONS, const double* second_moment, double* traces) {
    __shared__ double columns[WIDEST];
    const Series own = SERIES(blockIdx.x);
    SHARED_LOOP(i, own.count) {
        double total = 0;
        for (int k = 0; k < own.count; k++)
            total += own.R(E + k, E + i) *
                     second_moment[(long long)own.parents[k] * m + own.parents[i]];
        columns[i] = total;
    }
    __syncthreads();  // the columns are complete
    if (threadIdx.x != 0) return;
    double trace = 0;
    for (int i = 0; i < own.count; i++) trace += columns[i];
    traces[blockIdx.x] = trace;
}

// A thread for each slot for a parent.
KERNEL priors(
    REGRESSIONS, int* used_parents, double* coefficients, float* standard_errors,
    signed char* stages) {
    if (item() >= (long long)m * capacity) return;
    const long long j = item() / capacity;
    const int i = item() % capacity;
    const Series own = SERIES(j);
    const bool used = i < own.count;
    const double spread = used ? fabs(own.R(E + i, E + i)) * (dof[j] / (dof[j] - 2)) : 0;
    used_parents[item()] = used ? own.parents[i] : 0;
    coefficients[item()] = used ? own.a[E + i] : 0;
    standard_errors[item()] = sqrtf((float)spread);
    stages[item()] = used ? own.stage[i] : 0;
}
