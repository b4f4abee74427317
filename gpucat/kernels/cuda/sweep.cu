// The fused sweep: codes in, labels and counts out, with no one-hot table between them.
//
// Costs are whole multiples of `unit`. Their sums are exact, so labels equal those of every other
// back end, and they are integer sums, which consumer GPUs do far faster than float64 ones.
// NVRTC has no standard headers, so nothing is included.

constexpr int MOST_THREADS = 512;
constexpr int GROUP = 8;  // clusters that a thread prices in one pass over its row
constexpr long long LARGEST = 0x7fffffffffffffffLL;
constexpr double TIE = 1.0 / (1 << 30);

// Every kernel starts with these parameters.
#define SWEEP_PARAMETERS                                                                     \
    const unsigned char* narrow, const short* middle, const int* wide, const int* starts,    \
    int n_narrow, int n_middle, int n_columns, long long pitch, long long n_rows, int k,     \
    int stride, int n_cells, const long long* table, double unit, double* counts,            \
    int table_at, int counts_at
#define SWEEP_ARGUMENTS                                                                      \
    narrow, middle, wide, starts, n_narrow, n_middle, n_columns, pitch, n_rows, k, stride,   \
    n_cells, table, unit, counts, table_at, counts_at

// The loop ends alike for all threads of a block, so it may hold barriers.
#define FOR_EACH_TILE(first)                                                \
    for (long long first = (long long)blockIdx.x * blockDim.x; first < n_rows; \
         first += (long long)gridDim.x * blockDim.x)

#ifdef __CUDACC__
__device__ inline char* shared_memory() {
    extern __shared__ long long words[];
    return (char*)words;
}
#endif

struct Sweep {
    // Codes by column, `pitch` apart: the columns of one byte, then of two, then of four.
    const unsigned char* narrow;
    const short* middle;
    const int* wide;
    const int* starts;  // each column's first slot
    int n_narrow, n_middle, n_columns;
    long long pitch, n_rows;
    // The table and the counts hold cluster c of a slot at slot * stride + c.
    int k, stride, n_cells;
    const long long* table;
    double unit;
    double* counts;
    int table_at, counts_at;  // offsets in shared memory, or -1 for what does not fit there

    __device__ int cell_of(long long row, int column) const {
        int code;
        if (column < n_narrow) {
            code = narrow[column * pitch + row];
        } else if (column < n_narrow + n_middle) {
            code = middle[(column - n_narrow) * pitch + row];
        } else {
            code = wide[(column - n_narrow - n_middle) * pitch + row];
        }
        return (starts[column] + code) * stride;
    }

    template <typename Count>
    __device__ Count* own_counts() const {
        return (Count*)(shared_memory() + counts_at);
    }

    template <typename Count>
    __device__ void begin() {
        if (table_at >= 0) {
            long long* copy = (long long*)(shared_memory() + table_at);
            for (int i = threadIdx.x; i < n_cells; i += blockDim.x) copy[i] = table[i];
            table = copy;
        }
        if (counts_at >= 0) {
            for (int i = threadIdx.x; i < n_cells; i += blockDim.x) own_counts<Count>()[i] = 0;
        }
        __syncthreads();  // the table and the zeros are in place
    }

    template <typename Count>
    __device__ void end() const {
        if (counts_at < 0) return;
        __syncthreads();  // every row is counted
        for (int i = threadIdx.x; i < n_cells; i += blockDim.x) {
            Count count = own_counts<Count>()[i];
            if (count != 0) atomicAdd(counts + i, (double)count);
        }
    }

    // The row's costs in the clusters from `first` on. Those past the last cluster cost 0.
    __device__ void price_group(long long row, int first, long long (&sums)[GROUP]) const {
#pragma unroll
        for (int i = 0; i < GROUP; i++) sums[i] = 0;
        for (int column = 0; column < n_columns; column++) {
            const long long* costs = table + cell_of(row, column) + first;
#pragma unroll
            for (int i = 0; i < GROUP; i++) {
                if (first + i < k) sums[i] += costs[i];
            }
        }
    }

    // Writes the row's k costs, `step` apart, and returns the lowest.
    __device__ double price_row(long long row, double* costs, long long step) const {
        long long sums[GROUP], lowest = LARGEST;
        for (int first = 0; first < k; first += GROUP) {
            price_group(row, first, sums);
#pragma unroll
            for (int i = 0; i < GROUP; i++) {
                if (first + i < k) {
                    costs[(first + i) * step] = sums[i] * unit;
                    if (sums[i] < lowest) lowest = sums[i];
                }
            }
        }
        return lowest * unit;
    }

    // The first cluster that ties with the cheapest. Going backwards finds it in one pass, since
    // the cheapest is met no later than it.
    __device__ int cheapest(long long row) const {
        long long sums[GROUP], lowest = LARGEST;
        int label = 0;
        for (int first = (k - 1) / GROUP * GROUP; first >= 0; first -= GROUP) {
            price_group(row, first, sums);
#pragma unroll
            for (int i = 0; i < GROUP; i++) {
                if (first + i < k && sums[i] < lowest) lowest = sums[i];
            }
            // In float64, so that it rounds as on the other back ends.
            long long limit = (long long)floor((double)lowest + fabs((double)lowest) * TIE);
#pragma unroll
            for (int i = GROUP - 1; i >= 0; i--) {
                if (first + i < k && sums[i] <= limit) label = first + i;
            }
        }
        return label;
    }

    template <typename Count>
    __device__ void hard(int* labels, const double* weights) {
        begin<Count>();
        FOR_EACH_TILE(first) {
            long long row = first + threadIdx.x;
            if (row >= n_rows) continue;
            int label = table ? cheapest(row) : labels[row];
            if (table && labels) labels[row] = label;
            if (!counts) continue;
            Count weight = weights ? (Count)weights[row] : (Count)1;
            for (int column = 0; column < n_columns; column++) {
                int cell = cell_of(row, column) + label;
                if (counts_at >= 0) {
                    atomicAdd(own_counts<Count>() + cell, weight);
                } else {
                    atomicAdd(counts + cell, (double)weight);
                }
            }
        }
        end<Count>();
    }

    // Counts one tile, whose row r has shares[c * step + r] in cluster c. Each pair of a cluster
    // and a column belongs to one thread, so the block's own counts need no atomics.
    __device__ void count_tile(long long first, const double* shares, long long step) const {
        int tile_rows = n_rows - first < blockDim.x ? (int)(n_rows - first) : (int)blockDim.x;
        for (int pair = threadIdx.x; pair < k * n_columns; pair += blockDim.x) {
            int column = pair / k, cluster = pair % k;
            for (int r = 0; r < tile_rows; r++) {
                double share = shares[cluster * step + r];
                int cell = cell_of(first + r, column) + cluster;
                if (counts_at >= 0) {
                    own_counts<double>()[cell] += share;
                } else if (share != 0) {
                    atomicAdd(counts + cell, share);
                }
            }
        }
    }
};

// Turns costs into u^fuzziness, times the weight. Clusters that cost nothing share the row.
__device__ inline void share_fuzzily(
    double* values, int step, int k, double lowest, double weight, double fuzziness) {
    double total = 0, exponent = 1 / (fuzziness - 1);
    for (int c = 0; c < k; c++) {
        double cost = values[c * step];
        double ratio = cost <= 0 ? 1.0 : lowest > 0 ? lowest / cost : 0.0;
        double affinity = pow(ratio, exponent);
        total += affinity;
        values[c * step] = affinity * ratio;  // the affinity to the power of the fuzziness
    }
    double factor = weight * pow(total, -fuzziness);
    for (int c = 0; c < k; c++) values[c * step] *= factor;
}

// Turns costs into their softmax u, times the weight. Returns the weighted sum of u log u.
__device__ inline double share_by_softmax(
    double* values, int step, int k, double lowest, double weight) {
    double total = 0, gaps = 0;
    for (int c = 0; c < k; c++) {
        double gap = lowest - values[c * step], affinity = exp(gap);
        total += affinity;
        gaps += affinity * gap;
        values[c * step] = affinity;
    }
    double factor = weight / total;
    for (int c = 0; c < k; c++) values[c * step] *= factor;
    return weight * (gaps / total - log(total));
}

// With a table, finds the labels; without, reads them. `labels`, `weights` and `counts` may be null.
extern "C" __global__ void __launch_bounds__(MOST_THREADS)
hard_sweep(SWEEP_PARAMETERS, int* labels, const double* weights) {
    Sweep sweep{SWEEP_ARGUMENTS};
    if (weights) {
        sweep.hard<double>(labels, weights);
    } else {
        sweep.hard<unsigned int>(labels, weights);
    }
}

// Softmax if there are `entropies` to add to, one per thread of a block; otherwise fuzzy.
// Shared memory starts with k * (threads + 1) shares.
extern "C" __global__ void __launch_bounds__(MOST_THREADS)
soft_sweep(SWEEP_PARAMETERS, const double* weights, double fuzziness, double* entropies) {
    Sweep sweep{SWEEP_ARGUMENTS};
    double* shares = (double*)shared_memory();
    int step = blockDim.x + 1;  // odd, so that clusters fall in different banks
    double entropy = 0;
    sweep.begin<double>();
    FOR_EACH_TILE(first) {
        long long row = first + threadIdx.x;
        if (row < n_rows) {
            double* own = shares + threadIdx.x;
            double lowest = sweep.price_row(row, own, step), weight = weights ? weights[row] : 1.0;
            if (entropies) {
                entropy += share_by_softmax(own, step, k, lowest, weight);
            } else {
                share_fuzzily(own, step, k, lowest, weight, fuzziness);
            }
        }
        __syncthreads();  // the tile's shares are written
        sweep.count_tile(first, shares, step);
        __syncthreads();  // and read, so the next tile may overwrite them
    }
    if (entropies) atomicAdd(entropies + threadIdx.x, entropy);
    sweep.end<double>();
}

// The two halves of a sweep, for rules that do more between them. Arrays are (k, n_rows).
extern "C" __global__ void __launch_bounds__(MOST_THREADS)
row_costs(SWEEP_PARAMETERS, double* costs) {
    Sweep sweep{SWEEP_ARGUMENTS};
    sweep.begin<double>();
    FOR_EACH_TILE(first) {
        long long row = first + threadIdx.x;
        if (row < n_rows) sweep.price_row(row, costs + row, n_rows);
    }
}

extern "C" __global__ void __launch_bounds__(MOST_THREADS)
count_shares(SWEEP_PARAMETERS, const double* shares) {
    Sweep sweep{SWEEP_ARGUMENTS};
    sweep.begin<double>();
    FOR_EACH_TILE(first) sweep.count_tile(first, shares + first, n_rows);
    sweep.end<double>();
}
