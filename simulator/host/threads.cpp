// Runs a small grid under a sanitizer: a thread for each CUDA thread, and all blocks at once.
// Shared memory is of the exact size. Warps are not simulated, since gpucat's kernels ignore them.
#include <pthread.h>
#include <string.h>

#include <memory>
#include <thread>
#include <vector>

#include "grid.h"

PER_THREAD dim3 threadIdx, blockIdx, blockDim, gridDim;
PER_THREAD char* host::dynamic_shared;

namespace {
struct Block {
    pthread_barrier_t barriers[2];
    std::unique_ptr<char[]> memory;
};
PER_THREAD Block* own_block;
PER_THREAD unsigned turn;
}  // namespace

// Two barriers take turns. With one, the thread sanitizer would order a thread that is slow to
// leave it after another that has already come round to it again, and miss their races.
void __syncthreads() { pthread_barrier_wait(&own_block->barriers[turn++ % 2]); }

extern "C" bool run_grid(void (*kernel)(void**), void** given, const dim3* shape, int shared_bytes) {
    std::vector<Block> grid(shape[0].x);
    std::vector<std::thread> running;
    for (unsigned block = 0; block < grid.size(); block++) {
        for (auto& barrier : grid[block].barriers) pthread_barrier_init(&barrier, 0, shape[1].x);
        grid[block].memory.reset(new char[shared_bytes]);
        memset(grid[block].memory.get(), 0xA5, shared_bytes);
        for (unsigned thread = 0; thread < shape[1].x; thread++) {
            running.emplace_back([=, &grid] {
                threadIdx = {thread}, blockIdx = {block}, gridDim = shape[0], blockDim = shape[1];
                own_block = &grid[block];
                host::dynamic_shared = own_block->memory.get();
                kernel(given);
            });
        }
    }
    for (auto& thread : running) thread.join();
    for (auto& block : grid) {
        for (auto& barrier : block.barriers) pthread_barrier_destroy(&barrier);
    }
    return true;
}
