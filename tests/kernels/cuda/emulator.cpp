// Serves launches of the kernels in KERNEL_SOURCE over standard input and output.
//
// It first prints each kernel's name and parameters, then an empty line. A request is the kernel's
// number, blocks, threads, shared bytes and count of arguments; then for each argument its size in
// bytes and those bytes, or -1 and a value. The answer is the bytes of every array.
#include <cstdio>
#include <cstdlib>
#include <functional>

#include "emulator.h"
#include KERNEL_SOURCE

static long long next_word() {
    long long word;
    if (std::fread(&word, sizeof word, 1, stdin) != 1) std::exit(0);
    return word;
}

int main() {
    std::vector<std::function<void(unsigned, unsigned, size_t, const long long*)>> kernels;
#define OFFER(kernel)                                           \
    std::printf("%s %s\n", #kernel, signature(kernel).c_str()); \
    kernels.push_back([](auto... shape) { launch(kernel, shape...); });
    OFFER(hard_sweep) OFFER(soft_sweep) OFFER(row_costs) OFFER(count_shares)
    std::puts("");
    while (std::fflush(stdout) == 0) {
        long long kernel = next_word(), blocks = next_word(), threads = next_word();
        long long shared_bytes = next_word();
        std::vector<long long> words(next_word());
        std::vector<std::vector<char>> arrays;
        for (long long& word : words) {
            long long size = next_word();
            if (size < 0) {
                word = next_word();
                continue;
            }
            char* bytes = arrays.emplace_back(size).data();
            if (std::fread(bytes, 1, size, stdin) != (size_t)size) return 1;
            word = (long long)bytes;
        }
        kernels[kernel](blocks, threads, shared_bytes, words.data());
        for (auto& array : arrays) std::fwrite(array.data(), 1, array.size(), stdout);
    }
}
