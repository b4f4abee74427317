// What a kernel may ask of whatever runs its grid: fibres.cpp or, for the sanitizers, threads.cpp.
#pragma once

#ifdef OWN_THREADS
#define PER_THREAD __thread
#else
#define PER_THREAD
#endif

struct dim3 { unsigned x, y, z; };
extern PER_THREAD dim3 threadIdx, blockIdx, blockDim, gridDim;
void __syncthreads();

namespace host {
using Word = unsigned long long;
extern PER_THREAD char* dynamic_shared;
int lane();
// Waits for the lanes in `mask`, and gives the word that each of the warp's 32 lanes brought.
const Word* gather(unsigned mask, Word own);
}  // namespace host
