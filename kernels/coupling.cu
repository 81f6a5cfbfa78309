// Recoupling and decoupling in closed form, and the entropy that they lose.

// A block for each series.
KERNEL decouple(
    LAYOUT, REGRESSIONS, const double* A, const bool* observed, double most_feedback,
    double* feedback) {
    __shared__ double u[WIDEST], d[WIDEST];
    const long long j = blockIdx.x;
    if (!observed[j]) {
        if (threadIdx.x == 0) feedback[j] = 0;
        return;
    }
    const Series own = SERIES(j);
    const Square square = SQUARE_OF(j);
    SHARED_LOOP(i, own.size())
        u[i] = i < E ? 0 : A[square.at(places[own.parents[i - E]], places[j])];
    const double k = multiply(own, u, d), weight = k > most_feedback ? most_feedback / k : 1;
    SHARED_LOOP(i, own.size()) own.a[i] -= d[i] * sqrt(weight);
    downdate(own, d, weight, 1);
    if (threadIdx.x == 0) feedback[j] = k;
}

// u'Cu n/(n - 2), where `u` gives the entry of each parent.
template <class Entries>
__device__ inline float parent_form(const Series& own, double dof, Entries u) {
    double form = 0;
    for (int i = 0; i < own.count; i++) {
        double below = 0;
        for (int k = 0; k < i; k++) below += own.R(own.E + i, own.E + k) * u(own.parents[k]);
        const double lead = u(own.parents[i]);
        form += lead * (2 * below + own.R(own.E + i, own.E + i) * lead);
    }
    return (float)(form * dof / (dof - 2));
}

// A thread for each entry of K, so that neighbours read neighbouring entries of A.
KERNEL parent_forms(REGRESSIONS, const double* A, int columns, float* K) {
    const long long j = item() / columns, k = item() % columns;
    if (j >= m) return;
    const auto u = [&](long long parent) { return A[parent * columns + k]; };
    K[item()] = parent_form(SERIES(j), dof[j], u);
}

// The same for a packed A and K.
KERNEL block_forms(LAYOUT, REGRESSIONS, int largest, const double* A, float* K) {
    ENTRY(j, k, square);
    const auto u = [&](int parent) { return A[square.at(places[parent], k)]; };
    K[square.at(places[j], k)] = parent_form(SERIES(j), dof[j], u);
}

// A thread for each series.
KERNEL entropy_shares(LAYOUT, int m, const float* K, double* shares) {
    const long long j = item();
    if (j >= m) return;
    const Square square = SQUARE_OF(j);
    const long long own = places[j];
    double share = 0.5 * K[square.at(own, own)];
    for (int i = 0; i < square.size; i++)
        if (i != own) share += 0.25 * K[square.at(own, i)] * K[square.at(i, own)];
    shares[j] = share;
}
