// The CPU's normal variates, and the draws of I - Gamma that are made from them.

// Philox 4x32-10 at the counter (draw, stream, 0, 0), and then Box and Muller.
__device__ inline void four_normals(long long key, unsigned stream, unsigned draw, float* z) {
    unsigned word[4] = {draw, stream, 0, 0}, low = (unsigned)key, high = (unsigned)(key >> 32);
    for (int turn = 0; turn < 10; turn++, low += 0x9E3779B9u, high += 0xBB67AE85u) {
        const unsigned long long a = 0xD2511F53ull * word[0], c = 0xCD9E8D57ull * word[2];
        word[0] = (unsigned)(c >> 32) ^ word[1] ^ low, word[1] = (unsigned)c;
        word[2] = (unsigned)(a >> 32) ^ word[3] ^ high, word[3] = (unsigned)a;
    }
    for (int i = 0; i < 4; i++) z[i] = ((float)(int)(word[i] >> 1) + 0.5f) / 2147483648.0f;
    for (int i = 0; i < 2; i++) {
        const float radius = sqrtf(-2 * logf(z[i])), angle = z[i + 2] * 6.283185307179586f;
        z[i] = radius * cosf(angle), z[i + 2] = radius * sinf(angle);
    }
}

// A thread for each stream and draw. `out` is 4 x streams x size.
KERNEL normals(int streams, long long key, int first, int size, float* out) {
    const long long total = (long long)streams * size;
    if (item() >= total) return;
    float z[4];
    four_normals(key, item() / size, first + item() % size, z);
    for (int i = 0; i < 4; i++) out[i * total + item()] = z[i];
}

// v = (1 / spread, z), with a thread for each series and draw.
// `out` is m x (1 + width) x size, and starts as zeros.
KERNEL whitened(
    const int* count, int m, int E, int width, const double* spreads, long long key, int first,
    int size, double* out) {
    const long long j = item() / size, draw = item() % size;
    if (j >= m) return;
    double* v = out + j * (1 + width) * size + draw;
    v[0] = 1 / spreads[item()];
    float z[4];
    for (long long k = 0; k < E + count[j]; k++) {
        if (k % 4 == 0) four_normals(key, j * STREAMS_A_SERIES + k / 4, first + draw, z);
        v[(1 + k) * size] = z[k % 4];
    }
}

// Row j of each draw's I - Gamma, with a thread for each series and draw.
// `out` is size x m x m, and starts as zeros.
KERNEL sampled_systems(
    const double* mean, const double* root, const int* count, const int* parents, int m, int E,
    int width, const double* all_whitened, int size, double* out) {
    const long long j = item() / size, draw = item() % size;
    if (j >= m) return;
    const double* v = all_whitened + j * (1 + width) * size + draw;
    double* row = out + (draw * m + j) * m;
    row[j] = 1;
    for (int i = E; i < E + count[j]; i++) {
        const double* L = root + (j * width + i) * width;
        double total = 0;
        for (long long k = 0; k <= i; k++) total += L[k] * v[(1 + k) * size];
        row[parents[j * (width - E) + i - E]] = -(mean[j * width + i] + total / v[0]);
    }
}

// A thread for each entry of the product with a matrix that is compressed by rows.
KERNEL sparse_times(
    const long long* starts, const long long* columns, const double* entries, const double* x,
    int rows, int width, double* product) {
    if (item() >= (long long)rows * width) return;
    const long long row = item() / width, column = item() % width;
    double total = 0;
    for (long long k = starts[row]; k < starts[row + 1]; k++)
        total += entries[k] * x[columns[k] * width + column];
    product[item()] = total;
}
