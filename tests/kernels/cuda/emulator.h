// Just enough of CUDA to run sweep.cu on the CPU: a thread for each CUDA thread, a barrier for
// __syncthreads, and all blocks at once. Shared memory is of the exact size, and starts as junk.
#include <math.h>
#include <pthread.h>

#include <cstring>
#include <memory>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#define __global__
#define __device__
#define __launch_bounds__(threads)

struct Dimension {
    unsigned x;
};

struct ThreadBlock {
    pthread_barrier_t barriers[2];
    std::unique_ptr<char[]> memory;
};

static thread_local Dimension threadIdx, blockIdx, blockDim, gridDim;
static thread_local ThreadBlock* own_block;

// Two barriers take turns. With one, the thread sanitizer would order a thread that is slow to
// leave it after another that has already come round to it again, and miss their races.
static thread_local unsigned turn;
static void __syncthreads() { pthread_barrier_wait(&own_block->barriers[turn++ % 2]); }

static char* shared_memory() { return own_block->memory.get(); }

// Relaxed, as on a GPU, so that the thread sanitizer takes no atomic for a barrier. Only the
// types that CUDA offers are here.
static void atomicAdd(unsigned* target, unsigned value) {
    __atomic_fetch_add(target, value, __ATOMIC_RELAXED);
}

static void atomicAdd(double* target, double value) {
    double seen, sum;
    __atomic_load(target, &seen, __ATOMIC_RELAXED);
    do {
        sum = seen + value;
    } while (!__atomic_compare_exchange(target, &seen, &sum, 0, __ATOMIC_RELAXED, __ATOMIC_RELAXED));
}

// As in a real launch, each argument is just some bytes.
template <typename Value>
Value unpacked(const long long& word) {
    Value value;
    std::memcpy(&value, &word, sizeof value);
    return value;
}

template <typename... Parameters, size_t... Index>
void call(void (*kernel)(Parameters...), const long long* words, std::index_sequence<Index...>) {
    kernel(unpacked<Parameters>(words[Index])...);
}

template <typename... Parameters>
void launch(void (*kernel)(Parameters...), unsigned blocks, unsigned threads, size_t shared_bytes,
            const long long* words) {
    std::vector<ThreadBlock> grid(blocks);
    std::vector<std::thread> running;
    for (unsigned block = 0; block < blocks; block++) {
        for (auto& barrier : grid[block].barriers) pthread_barrier_init(&barrier, nullptr, threads);
        grid[block].memory.reset(new char[shared_bytes]);
        std::memset(grid[block].memory.get(), 0x55, shared_bytes);
        for (unsigned thread = 0; thread < threads; thread++) {
            running.emplace_back([=, &grid] {
                threadIdx = {thread}, blockIdx = {block}, blockDim = {threads}, gridDim = {blocks};
                own_block = &grid[block];
                call(kernel, words, std::index_sequence_for<Parameters...>{});
            });
        }
    }
    for (auto& thread : running) thread.join();
    for (auto& block : grid) {
        for (auto& barrier : block.barriers) pthread_barrier_destroy(&barrier);
    }
}

// A kernel's parameters as the compiler sees them, in NumPy's letters: "*d" is a double*.
template <typename Type> const std::string letters = std::string(Type::is_not_a_known_type);
template <> const std::string letters<unsigned char> = "B";
template <> const std::string letters<short> = "h";
template <> const std::string letters<int> = "i";
template <> const std::string letters<long long> = "q";
template <> const std::string letters<double> = "d";

template <typename Type>
std::string spelled() {
    using Bare = std::remove_const_t<std::remove_pointer_t<Type>>;
    return (std::is_pointer_v<Type> ? "*" : "") + letters<Bare> + " ";
}

template <typename... Parameters>
std::string signature(void (*)(Parameters...)) {
    return (spelled<Parameters>() + ...);
}
