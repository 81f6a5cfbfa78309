// What every kernel file shares. The constants in capitals come from Python, in cuda/source.py.
// Each kernel does what the CPU kernel of its name does, whose docstring gives the equations.

#define KERNEL extern "C" __global__ void

// The arrays of `Regressions`, the number of series, of predictors and of slots for parents.
#define REGRESSIONS double* mean, double* scale, double* dof, double* variance, int* count, \
    int* parents, int* stage, int* age, int m, int E, int capacity
#define SERIES(j) series_at(j, mean, scale, count, parents, stage, age, E, capacity)

// The arrays of a `BlockLayout`.
#define LAYOUT const long long* numbers, const long long* places, const long long* order, \
    const long long* starts, const long long* corners
#define SQUARE(number) square_at(number, order, starts, corners)
#define SQUARE_OF(j) SQUARE(numbers[j])

// One block of series, and where its entries lie in a packed matrix.
struct Square {
    const long long* members;
    long long corner;
    int size;

    __device__ long long at(long long row, long long column) const {
        return corner + row * size + column;
    }
};

__device__ inline Square square_at(
    long long number, const long long* order, const long long* starts, const long long* corners) {
    return {order + starts[number], corners[number], (int)(starts[number + 1] - starts[number])};
}

// One series' part of the regressions.
struct Series {
    double *a, *scale;
    int *parents, *stage, *age;
    int E, width, count;

    __device__ int size() const { return E + count; }
    __device__ double& R(int i, int k) const { return scale[i * width + k]; }
};

__device__ inline Series series_at(
    long long j, double* mean, double* scale, int* count, int* parents, int* stage, int* age,
    int E, int capacity) {
    const int width = E + capacity;
    const long long slots = j * capacity;
    return {mean + j * width, scale + j * width * width, parents + slots, stage + slots,
            age + slots, E, width, count[j]};
}

// In kernels that give each item a thread.
__device__ inline long long item() { return (long long)blockIdx.x * blockDim.x + threadIdx.x; }

// In kernels that give each entry of a packed matrix a thread: that of series j and the k-th of its
// block. Threads are launched for rows as long as the largest block's, and the spare ones leave.
#define ENTRY(j, k, square) \
    const long long j = item() / largest, k = item() % largest; \
    if (j >= m) return; \
    const Square square = SQUARE_OF(j); \
    if (k >= square.size) return

// In kernels that give each series or square a block of threads, which share out a loop.
#define SHARED_LOOP(i, stop) for (int i = threadIdx.x; i < (stop); i += blockDim.x)

// out = Rx, where both vectors are shared. Every thread returns x'Rx.
__device__ inline double multiply(const Series& own, const double* x, double* out) {
    __syncthreads();  // x is complete
    SHARED_LOOP(i, own.size()) {
        double total = 0;
        for (int k = 0; k < own.size(); k++) total += own.R(k, i) * x[k];
        out[i] = total;
    }
    __syncthreads();  // out is complete, and R may be overwritten
    double form = 0;
    for (int i = 0; i < own.size(); i++) form += x[i] * out[i];
    return form;
}

// R = (R - weight dd') z, which stays symmetric to the last bit.
__device__ inline void downdate(const Series& own, const double* d, double weight, double z) {
    const int p = own.size();
    SHARED_LOOP(entry, p * p) {
        const int i = entry / p, k = entry % p;
        own.R(i, k) = (own.R(i, k) - d[i] * d[k] * weight) * z;
    }
}
