// Enough of CUDA to run the kernels as host C++. The source follows, and then `find`.
//
// Threads of a block are coroutines that hand over at each barrier, in either order. With
// REAL_THREADS they are threads instead, so that ThreadSanitizer can watch them.

#include <math.h>
#include <pthread.h>
#include <ucontext.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <thread>
#include <utility>
#include <vector>

#define __global__
#define __device__
#define __shared__ static

struct Index { unsigned x; };
static thread_local Index threadIdx, blockIdx;
static Index blockDim;

using Body = std::function<void()>;

#ifdef REAL_THREADS
static pthread_barrier_t barrier;
static void __syncthreads() { pthread_barrier_wait(&barrier); }

static void run_with_barriers(const Body& body, unsigned block, bool) {
    std::vector<std::thread> threads;
    pthread_barrier_init(&barrier, nullptr, blockDim.x);
    for (unsigned thread = 0; thread < blockDim.x; thread++)
        threads.emplace_back([&, thread] { threadIdx.x = thread, blockIdx.x = block, body(); });
    for (auto& thread : threads) thread.join();
    pthread_barrier_destroy(&barrier);
}
#else
static ucontext_t scheduler, coroutines[1024];
static char stacks[1024][1 << 15];
static const Body* running;
static unsigned waiting;
static void __syncthreads() { waiting++, swapcontext(&coroutines[threadIdx.x], &scheduler); }

static void run_with_barriers(const Body& body, unsigned, bool backwards) {
    running = &body;
    for (unsigned thread = 0; thread < blockDim.x; thread++) {
        ucontext_t& context = coroutines[thread];
        getcontext(&context);
        context.uc_stack = {stacks[thread], 0, sizeof stacks[thread]};
        context.uc_link = &scheduler;
        makecontext(&context, [] { (*running)(); }, 0);
    }
    do {
        waiting = 0;
        for (unsigned turn = 0; turn < blockDim.x; turn++) {
            threadIdx.x = backwards ? blockDim.x - 1 - turn : turn;
            swapcontext(&scheduler, &coroutines[threadIdx.x]);
        }
        if (waiting && waiting != blockDim.x) fputs("Some threads missed a barrier.\n", stderr), abort();
    } while (waiting);
}
#endif

// As in CUDA, each argument is a pointer to the bytes of its parameter.
template <class... Parameters, size_t... places>
static Body bound(void (*kernel)(Parameters...), void** arguments, std::index_sequence<places...>) {
    return [=] { kernel(*static_cast<Parameters*>(arguments[places])...); };
}

template <class... Parameters>
static Body bound(void (*kernel)(Parameters...), void** arguments) {
    return bound(kernel, arguments, std::index_sequence_for<Parameters...>());
}

static Body find(const char* name, void** arguments);

extern "C" void launch(
    const char* name, unsigned blocks, unsigned threads, void** arguments, bool barriers,
    bool backwards) {
    const Body body = find(name, arguments);
    blockDim.x = threads;
    for (unsigned block = 0; block < blocks; block++) {
        blockIdx.x = backwards ? blocks - 1 - block : block;
        if (barriers) run_with_barriers(body, blockIdx.x, backwards);
        for (unsigned turn = 0; turn < threads && !barriers; turn++)
            threadIdx.x = backwards ? threads - 1 - turn : turn, body();
    }
}

#ifdef REAL_THREADS
static size_t next_number() {
    size_t number = 0;
    return fread(&number, sizeof number, 1, stdin) ? number : 0;
}

static void* next_bytes(size_t size) {
    void* bytes = malloc(size);
    if (fread(bytes, 1, size, stdin) != size) abort();
    return bytes;
}

// Replays recorded launches, with each array in an allocation of exactly its size.
int main() {
    while (size_t length = next_number()) {
        const char* name = static_cast<char*>(next_bytes(length));
        const size_t blocks = next_number(), threads = next_number(), barriers = next_number();
        std::vector<void*> bytes(next_number()), arguments;
        for (void*& argument : bytes) {
            const bool is_array = next_number();
            argument = next_bytes(next_number());
            arguments.push_back(is_array ? &argument : argument);
        }
        launch(name, blocks, threads, arguments.data(), barriers, false);
        puts(name);
    }
}
#endif
