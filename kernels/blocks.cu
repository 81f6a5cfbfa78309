// The algebra of packed block-diagonal matrices. Every launch works on all of their squares.

// A thread for each series. The matrix starts as zeros.
KERNEL system_matrix(
    LAYOUT, int m, const double* coefficients, const int* parents, const int* count, int width,
    int capacity, double* matrix) {
    const long long j = item();
    if (j >= m) return;
    double* row = matrix + SQUARE_OF(j).at(places[j], 0);
    row[places[j]] = 1;
    for (int i = 0; i < count[j]; i++)
        row[places[parents[j * capacity + i]]] = -coefficients[(j + 1) * width - capacity + i];
}

// Gauss-Jordan elimination in place, of the PANEL columns from `first`, with a block of threads for
// each square. It leaves in those columns what `apply_panel` must do to the others, whose pivot
// rows it moves to `leads`. A `definite` matrix needs no swaps and is eliminated only downwards,
// by the roots of its pivots, which leaves the inverse of its Cholesky factor.
KERNEL eliminate_panel(
    LAYOUT, int first, int definite, double* matrix, double* leads, int* swaps, double* signs,
    double* logs) {
    __shared__ double found[THREADS], lead[PANEL];
    __shared__ int rows[THREADS];
    const Square square = SQUARE(blockIdx.x);
    const int size = square.size, width = size - first < PANEL ? size - first : PANEL;
    if (width <= 0) return;
    const auto M = [&](int row, int column) -> double& { return matrix[square.at(row, column)]; };
    int* swapped = swaps + starts[blockIdx.x];
    double sign = 1, total = 0;
    for (int k = first; k < first + width; k++) {
        double pivot = 0;
        int chosen = k;
        SHARED_LOOP(i, definite ? k + 1 : size)
            if (i >= k && fabs(M(i, k)) > fabs(pivot)) pivot = M(i, k), chosen = i;
        found[threadIdx.x] = pivot, rows[threadIdx.x] = chosen;
        __syncthreads();  // every thread has searched its own rows
        pivot = 0, chosen = k;
        for (int i = 0; i < THREADS; i++)
            if (fabs(found[i]) > fabs(pivot)) pivot = found[i], chosen = rows[i];
        if ((pivot < 0) != (chosen != k)) sign = definite ? 0 : -sign;
        total += log(fabs(pivot));
        if (definite) pivot = sqrt(pivot);
        SHARED_LOOP(c, width) {
            lead[c] = (first + c == k ? 1 : M(chosen, first + c)) / pivot;
            M(chosen, first + c) = M(k, first + c);
        }
        if (threadIdx.x == 0) swapped[k] = chosen;
        __syncthreads();  // the pivot's row is complete
        SHARED_LOOP(i, size) {
            const double factor = !definite ? M(i, k) : i > k ? M(i, k) / pivot : 0;
            M(i, k) = 0;
            for (int c = 0; c < width; c++)
                M(i, first + c) = i == k ? lead[c] : M(i, first + c) - factor * lead[c];
        }
    }
    SHARED_LOOP(c, size) {
        if (c >= first && c < first + width) continue;
        for (int k = first; k < first + width; k++) {
            leads[starts[blockIdx.x] * PANEL + (k - first) * size + c] = M(swapped[k], c);
            M(swapped[k], c) = M(k, c);
            M(k, c) = 0;
        }
    }
    if (threadIdx.x != 0) return;
    if (first > 0) sign *= signs[blockIdx.x], total += logs[blockIdx.x];
    const bool regular = sign != 0 && total - total == 0;
    signs[blockIdx.x] = regular ? sign : 0, logs[blockIdx.x] = regular ? total : log(0.0);
}

// A thread for each entry.
KERNEL apply_panel(
    LAYOUT, int m, int largest, int first, int definite, const double* leads, double* matrix) {
    ENTRY(j, c, square);
    const int width = square.size - first < PANEL ? square.size - first : PANEL;
    if ((c >= first && c < first + width) || (definite && places[j] < first)) return;
    const double* lead = leads + starts[numbers[j]] * PANEL + c;
    double* row = matrix + square.at(places[j], 0);
    double total = 0;
    for (int k = 0; k < width; k++) total += row[first + k] * lead[k * square.size];
    row[c] += total;
}

// A thread for each row. Rows that were swapped in a matrix are swapped columns of its inverse.
KERNEL undo_swaps(LAYOUT, int m, const int* swaps, double* matrix) {
    const long long j = item();
    if (j >= m) return;
    const Square square = SQUARE_OF(j);
    double* row = matrix + square.at(places[j], 0);
    for (int k = square.size - 1; k >= 0; k--) {
        const int other = swaps[starts[numbers[j]] + k];
        if (other == k) continue;
        const double entry = row[k];
        row[k] = row[other], row[other] = entry;
    }
}

// A thread for each entry of the product.
KERNEL block_times(
    LAYOUT, int m, const double* matrix, const double* x, int columns, int transposed,
    double* product) {
    if (item() >= (long long)m * columns) return;
    const long long j = order[item() / columns], column = item() % columns;
    const Square square = SQUARE_OF(j);
    double total = 0;
    for (int k = 0; k < square.size; k++)
        total += matrix[transposed ? square.at(k, places[j]) : square.at(places[j], k)] *
                 x[square.members[k] * columns + column];
    product[j * columns + column] = total;
}

// A thread for each series.
KERNEL weighted_squares(LAYOUT, int m, const double* matrix, const double* weights, double* sums) {
    const long long j = item();
    if (j >= m) return;
    const Square square = SQUARE_OF(j);
    const double* row = matrix + square.at(places[j], 0);
    double total = 0;
    for (int k = 0; k < square.size; k++) total += row[k] * row[k] * weights[square.members[k]];
    sums[j] = total;
}

// diag(weights)^(1/2) M', so that neighbours read neighbouring entries in `covariance`.
KERNEL turned_root(
    LAYOUT, int m, int largest, const double* matrix, const double* weights, double* root) {
    ENTRY(j, k, square);
    root[square.at(places[j], k)] = matrix[square.at(k, places[j])] * sqrt(weights[j]);
}

// A thread for each entry.
KERNEL covariance(
    LAYOUT, int m, int largest, const double* root, const double* added, double* product) {
    ENTRY(j, k, square);
    const long long own = places[j];
    double total = 0;
    for (int i = 0; i < square.size; i++) total += root[square.at(i, own)] * root[square.at(i, k)];
    product[square.at(own, k)] = k == own ? total + added[j] : total;
}

// A thread for each entry of the part, whose layout this is.
KERNEL among(
    LAYOUT, int m, int largest, const long long* whole_numbers, const long long* whole_places,
    const long long* whole_starts, const long long* whole_corners, const double* matrix,
    const long long* rows, const double* ridge, double* chosen) {
    ENTRY(j, k, square);
    const long long number = whole_numbers[rows[j]];
    const long long size = whole_starts[number + 1] - whole_starts[number];
    const double* row = matrix + whole_corners[number] + whole_places[rows[j]] * size;
    const double entry = row[whole_places[rows[square.members[k]]]];
    chosen[square.at(places[j], k)] = k == places[j] ? entry + ridge[j] : entry;
}
