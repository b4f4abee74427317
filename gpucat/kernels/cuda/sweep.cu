// Everything that a fit does to rows on a GPU: counting values, packing codes, and sweeping.
//
// Rows are packed as in cpu/packing.py, but each plane holds one byte of every row. An entry is
// one value of a nibble, or of a wide column; tables and counts go by entries, not by slots.
//
// Costs are whole multiples of `unit`. Their sums are exact, so labels equal those of every other
// back end, and they are integer sums, which consumer GPUs do far faster than float64 ones.
// NVRTC has no standard headers, so nothing is included.

// Asking for just one block at a time lets the compiler take all the registers that it needs.
#define KERNEL extern "C" __global__ void __launch_bounds__(512, 1)

#define ROWS_PARAMETERS \
    const unsigned char* planes, long long pitch, long long n_rows, int n_narrow, \
    const long long* wide, int n_wide
#define TABLE_PARAMETERS const longlong2* table, long long group_size, int width, int k, double unit
#define COUNTS_PARAMETERS double* counts, int stride, int n_shared
#define IDS_PARAMETERS \
    const char* ids, long long row_step, long long column_step, int id_bytes, long long n_rows

#define ROWS Rows{planes, pitch, n_rows, n_narrow, wide, n_wide}
#define TABLE Table{table, group_size, width, k, unit}
#define IDS Ids{ids, row_step, column_step, id_bytes}

// The loop ends alike for all threads of a block, so it may hold barriers.
#define FOR_EACH_TILE(first, n)                                           \
    for (long long first = (long long)blockIdx.x * blockDim.x; first < n; \
         first += (long long)gridDim.x * blockDim.x)
#define FOR_EACH_ROW(row, n)                                                        \
    for (long long row = (long long)blockIdx.x * blockDim.x + threadIdx.x; row < n; \
         row += (long long)gridDim.x * blockDim.x)

constexpr long long LARGEST = 0x7fffffffffffffffLL;
constexpr double TIE = 1.0 / (1 << 30);

template <typename Value>
__device__ inline Value* shared_memory() {
    extern __shared__ long long words[];
    return (Value*)words;
}

struct Rows {
    const unsigned char* planes;
    long long pitch, n_rows;
    int n_narrow;           // planes of two nibbles each
    const long long* wide;  // for each wide column: its first plane, how many, its first entry
    int n_wide;

    __device__ int n_lookups() const { return 2 * n_narrow + n_wide; }

    __device__ int wide_entry(long long row, int column) const {
        const unsigned char* bytes = planes + wide[3 * column] * pitch + row;
        int entry = (int)wide[3 * column + 2], n_bytes = (int)wide[3 * column + 1];
#pragma unroll 1
        for (int place = 0; place < n_bytes; place++) entry += bytes[place * pitch] << 8 * place;
        return entry;
    }

    __device__ int entry(long long row, int lookup) const {
        if (lookup >= 2 * n_narrow) return wide_entry(row, lookup - 2 * n_narrow);
        return 16 * lookup + (planes[lookup / 2 * pitch + row] >> lookup % 2 * 4 & 15);
    }
};

// Costs by group of `width` clusters, by 16 entries, by pair of clusters, then by entry. So one
// load prices two clusters, and a warp's loads for one nibble fall in two lines of the cache.
struct Table {
    const longlong2* cells;
    long long group_size;
    int width, k;
    double unit;

    template <int WIDTH>
    __device__ void price(const Rows& rows, long long row, int group, long long* sums) const {
        constexpr int SIXTEEN = 16 * WIDTH / 2;
        const longlong2 *own = cells + group * group_size, *next = own;
        const unsigned char* byte = rows.planes + row;
#pragma unroll
        for (int i = 0; i < WIDTH; i++) sums[i] = 0;
#pragma unroll 1  // the loads of two planes at once would spill registers
        for (int plane = 0; plane < rows.n_narrow; plane++) {
            int nibbles = __ldg(byte);
            const longlong2 *low = next + (nibbles & 15), *high = next + (nibbles >> 4);
#pragma unroll
            for (int pair = 0; pair < WIDTH / 2; pair++) {
                longlong2 one = __ldg(low + 16 * pair), other = __ldg(high + SIXTEEN + 16 * pair);
                sums[2 * pair] += one.x + other.x;
                sums[2 * pair + 1] += one.y + other.y;
            }
            byte += rows.pitch;
            next += 2 * SIXTEEN;
        }
#pragma unroll 1
        for (int column = 0; column < rows.n_wide; column++) {
            int entry = rows.wide_entry(row, column);
            const longlong2* costs = own + (long long)(entry >> 4) * SIXTEEN + (entry & 15);
#pragma unroll
            for (int pair = 0; pair < WIDTH / 2; pair++) {
                longlong2 both = __ldg(costs + 16 * pair);
                sums[2 * pair] += both.x;
                sums[2 * pair + 1] += both.y;
            }
        }
    }

    // The first cluster that ties with the cheapest. Going backwards finds it in one pass, since
    // the cheapest is met no later than it.
    template <int WIDTH>
    __device__ int cheapest(const Rows& rows, long long row) const {
        long long sums[WIDTH], lowest = LARGEST;
        int label = 0;
        for (int group = (k - 1) / WIDTH; group >= 0; group--) {
            int first = group * WIDTH;
            price<WIDTH>(rows, row, group, sums);
#pragma unroll
            for (int i = 0; i < WIDTH; i++) {
                if (first + i < k && sums[i] < lowest) lowest = sums[i];
            }
            // In float64, so that it rounds as on the other back ends.
            long long limit = (long long)floor((double)lowest + fabs((double)lowest) * TIE);
#pragma unroll
            for (int i = WIDTH - 1; i >= 0; i--) {
                if (first + i < k && sums[i] <= limit) label = first + i;
            }
        }
        return label;
    }

    // Writes the row's k costs, `step` apart, and returns the lowest.
    template <int WIDTH>
    __device__ double spell(const Rows& rows, long long row, double* costs, long long step) const {
        long long sums[WIDTH], lowest = LARGEST;
        for (int first = 0; first < k; first += WIDTH) {
            price<WIDTH>(rows, row, first / WIDTH, sums);
#pragma unroll
            for (int i = 0; i < WIDTH; i++) {
                if (first + i < k) {
                    costs[(first + i) * step] = sums[i] * unit;
                    if (sums[i] < lowest) lowest = sums[i];
                }
            }
        }
        return lowest * unit;
    }
};

#define AT_WIDTH(method, ...)                       \
    (width == 10 ? TABLE.method<10>(__VA_ARGS__)    \
     : width == 6 ? TABLE.method<6>(__VA_ARGS__)    \
                  : TABLE.method<2>(__VA_ARGS__))

// Cluster c of an entry is at entry * stride + c. A block counts the first `n_shared` entries in
// its shared memory, and the others straight into the totals.
template <typename Count>
struct Counts {
    double* totals;
    int stride, n_shared;
    Count* own;

    __device__ void begin() const {
        for (int i = threadIdx.x; i < n_shared * stride; i += blockDim.x) own[i] = 0;
        __syncthreads();  // the zeros are in place
    }

    __device__ void add(int entry, int cluster, Count weight) const {
        if (entry < n_shared) {
            atomicAdd(own + entry * stride + cluster, weight);
        } else {
            atomicAdd(totals + (long long)entry * stride + cluster, (double)weight);
        }
    }

    __device__ void add_row(const Rows& rows, long long row, int cluster, Count weight) const {
        int n_quick = min(rows.n_narrow, n_shared / 32);
        const unsigned char* byte = rows.planes + row;
        Count* next = own + cluster;
#pragma unroll 4
        for (int plane = 0; plane < n_quick; plane++) {
            int nibbles = __ldg(byte);
            atomicAdd(next + (nibbles & 15) * stride, weight);
            atomicAdd(next + (16 + (nibbles >> 4)) * stride, weight);
            byte += rows.pitch;
            next += 32 * stride;
        }
#pragma unroll 1
        for (int lookup = 2 * n_quick; lookup < rows.n_lookups(); lookup++) {
            add(rows.entry(row, lookup), cluster, weight);
        }
    }

    // Counts one tile, whose row r has shares[c * step + r] in cluster c. Each pair of a cluster
    // and a look-up belongs to one thread, so the block's own counts need no atomics.
    __device__ void add_tile(
        const Rows& rows, long long first, int k, const double* shares, long long step) const {
        int tile_rows = (int)min(rows.n_rows - first, (long long)blockDim.x);
        for (int pair = threadIdx.x; pair < k * rows.n_lookups(); pair += blockDim.x) {
            int lookup = pair / k, cluster = pair % k;
#pragma unroll 1
            for (int r = 0; r < tile_rows; r++) {
                double share = shares[cluster * step + r];
                int entry = rows.entry(first + r, lookup);
                if (entry < n_shared) {
                    own[entry * stride + cluster] += share;
                } else if (share != 0) {
                    atomicAdd(totals + (long long)entry * stride + cluster, share);
                }
            }
        }
    }

    __device__ void end() const {
        __syncthreads();  // every row is counted
        for (int i = threadIdx.x; i < n_shared * stride; i += blockDim.x) {
            if (own[i] != 0) atomicAdd(totals + i, (double)own[i]);
        }
    }
};

// Rows of equal weight are counted in whole numbers, because shared memory has no float64
// addition, only a loop of compare-and-swap. Either of `totals` and `weights` may be null.
struct HardCounts {
    double* totals;
    int stride, n_shared;
    double* own;
    const double* weights;

    __device__ Counts<unsigned> whole() const { return {totals, stride, n_shared, (unsigned*)own}; }
    __device__ Counts<double> weighed() const { return {totals, stride, n_shared, own}; }
    __device__ void begin() const { weights ? weighed().begin() : whole().begin(); }
    __device__ void end() const { weights ? weighed().end() : whole().end(); }

    __device__ void add_row(const Rows& rows, long long row, int label) const {
        if (weights) {
            weighed().add_row(rows, row, label, weights[row]);
        } else if (totals) {
            whole().add_row(rows, row, label, 1);
        }
    }
};

// With a table, finds the labels; without, reads them, or takes them all for 0.
KERNEL hard_sweep(
    ROWS_PARAMETERS, TABLE_PARAMETERS, COUNTS_PARAMETERS, int* labels, const double* weights) {
    HardCounts sums{counts, stride, n_shared, shared_memory<double>(), weights};
    sums.begin();
    FOR_EACH_ROW(row, n_rows) {
        int label = table ? AT_WIDTH(cheapest, ROWS, row) : labels ? labels[row] : 0;
        if (table && labels) labels[row] = label;
        sums.add_row(ROWS, row, label);
    }
    sums.end();
}

// `Screen.candidates` of screen.py: the one cluster that can be the cheapest, or -1 if several can.
__device__ inline int only_candidate(
    double* sums, int step, int k, bool has_whole, double scale, double margin) {
    const double* whole = sums + k * step;
    double least_whole = has_whole ? whole[0] : 0;
    for (int c = 1; has_whole && c < k; c++) least_whole = fmin(least_whole, whole[c * step]);
    for (int c = 0; has_whole && c < k; c++) {
        sums[c * step] = whole[c * step] - least_whole + __dmul_rn(sums[c * step], scale);
    }
    double lowest = sums[0];
    for (int c = 1; c < k; c++) lowest = fmin(lowest, sums[c * step]);
    double limit = __dmul_rn(lowest, 1 + TIE) + margin;
    int label = 0, n_candidates = 0;
    for (int c = 0; c < k; c++) {
        if (sums[c * step] <= limit) label = c, n_candidates++;
    }
    return n_candidates == 1 ? label : -1;
}

// The hard sweep under a screen's table. Rows in doubt are not counted, but listed for the host.
// Shared memory starts with k * (threads + 1) sums.
KERNEL screened_sweep(
    ROWS_PARAMETERS, TABLE_PARAMETERS, COUNTS_PARAMETERS, int* labels, const double* weights,
    int n_clusters, double scale, double margin, int first_row, int* doubts, double* n_doubts) {
    int step = blockDim.x + 1;
    double* own = shared_memory<double>() + threadIdx.x;
    HardCounts sums{counts, stride, n_shared, shared_memory<double>() + k * step, weights};
    sums.begin();
    FOR_EACH_ROW(row, n_rows) {
        AT_WIDTH(spell, ROWS, row, own, step);
        int label = only_candidate(own, step, n_clusters, k > n_clusters, scale, margin);
        if (labels) labels[row] = label;
        if (label >= 0) {
            sums.add_row(ROWS, row, label);
        } else {
            doubts[(int)atomicAdd(n_doubts, 1.0)] = first_row + (int)row;
        }
    }
    sums.end();
}

// Turns costs into u^fuzziness, times the weight. Clusters that cost nothing share the row.
__device__ inline void share_fuzzily(
    double* values, int step, int k, double lowest, double weight, double fuzziness) {
    double total = 0, exponent = 1 / (fuzziness - 1);
#pragma unroll 1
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
#pragma unroll 1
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

// Softmax if there are `entropies` to add to, one for each lane of a warp; otherwise fuzzy.
// Shared memory starts with k * (threads + 1) shares.
KERNEL soft_sweep(
    ROWS_PARAMETERS, TABLE_PARAMETERS, COUNTS_PARAMETERS, const double* weights, double fuzziness,
    double* entropies) {
    int step = blockDim.x + 1;  // odd, so that clusters fall in different banks
    double *shares = shared_memory<double>(), *own = shares + threadIdx.x, entropy = 0;
    Counts<double> sums{counts, stride, n_shared, shares + k * step};
    sums.begin();
    FOR_EACH_TILE(first, n_rows) {
        long long row = first + threadIdx.x;
        if (row < n_rows) {
            double lowest = AT_WIDTH(spell, ROWS, row, own, step);
            double weight = weights ? weights[row] : 1.0;
            if (entropies) {
                entropy += share_by_softmax(own, step, k, lowest, weight);
            } else {
                share_fuzzily(own, step, k, lowest, weight, fuzziness);
            }
        }
        __syncthreads();  // the tile's shares are written
        sums.add_tile(ROWS, first, k, shares, step);
        __syncthreads();  // and read, so the next tile may overwrite them
    }
    if (entropy != 0) atomicAdd(entropies + threadIdx.x % 32, entropy);
    sums.end();
}

// The two halves of a sweep, for rules that do more between them. Arrays are (k, rows), and their
// clusters are `step` apart. With `weights`, a row of weight 0 costs nothing.
KERNEL row_costs(
    ROWS_PARAMETERS, TABLE_PARAMETERS, double* costs, long long step, const double* weights) {
    FOR_EACH_ROW(row, n_rows) {
        if (weights && weights[row] <= 0) {
            for (int c = 0; c < k; c++) costs[c * step + row] = 0;
        } else {
            AT_WIDTH(spell, ROWS, row, costs + row, step);
        }
    }
}

KERNEL count_shares(
    ROWS_PARAMETERS, COUNTS_PARAMETERS, int k, const double* shares, long long step) {
    Counts<double> sums{counts, stride, n_shared, shared_memory<double>()};
    sums.begin();
    FOR_EACH_TILE(first, n_rows) sums.add_tile(ROWS, first, k, shares + first, step);
    sums.end();
}

// (k, rows) squared distances to (k, p) centres, in which a missing number costs nothing. Steps are
// in bytes. A fused multiply-add would round otherwise than the host does.
KERNEL number_costs(
    const char* numbers, long long row_step, long long column_step, long long n_rows, int p,
    const double* centres, int k, double* costs) {
    FOR_EACH_ROW(row, n_rows) {
        for (int c = 0; c < k; c++) {
            double total = 0;
            for (int j = 0; j < p; j++) {
                double number = *(const double*)(numbers + row * row_step + j * column_step);
                double gap = number - centres[c * p + j];
                if (gap == gap) total += __dmul_rn(gap, gap);
            }
            costs[c * n_rows + row] = total;
        }
    }
}

// Each block writes a record of its first row with the highest score: the score, the row's number
// and its bytes. With `nearest`, a score is multiplied by that, once it is lowered to the row's
// cost in the table's one cluster. A row of weight 0 scores minus infinity.
KERNEL best_rows(
    ROWS_PARAMETERS, TABLE_PARAMETERS, const double* scores, double* nearest, int is_first,
    const double* weights, long long first_row, double* records, int record_size, int n_planes) {
    const double never = -__longlong_as_double(0x7ff0000000000000LL);
    double best = never;
    long long winner = n_rows - 1;
    FOR_EACH_ROW(row, n_rows) {
        if (table) {
            double cost;
            TABLE.spell<2>(ROWS, row, &cost, 0);
            if (is_first || cost < nearest[row]) nearest[row] = cost;
        }
        double score = nearest ? scores[row] * nearest[row] : scores[row];
        if (weights && weights[row] <= 0) score = never;
        if (score > best || (score == best && row < winner)) best = score, winner = row;
    }
    double* bests = shared_memory<double>();
    long long* winners = (long long*)(bests + blockDim.x);
    bests[threadIdx.x] = best, winners[threadIdx.x] = winner;
    __syncthreads();  // every thread has named its row
    if (threadIdx.x) return;
#pragma unroll 1
    for (int t = 1; t < blockDim.x; t++) {
        if (bests[t] > best || (bests[t] == best && winners[t] < winner)) {
            best = bests[t], winner = winners[t];
        }
    }
    double* record = records + (long long)blockIdx.x * record_size;
    record[0] = best, record[1] = (double)(first_row + winner);
    unsigned char* bytes = (unsigned char*)(record + 2);
    for (int plane = 0; plane < n_planes; plane++) bytes[plane] = planes[plane * pitch + winner];
}

KERNEL gather_rows(
    const unsigned char* planes, long long pitch, int n_planes, const int* indices,
    long long n_rows, unsigned char* picked) {
    FOR_EACH_ROW(row, n_rows) {
        const unsigned char* bytes = planes + indices[row];
        for (int p = 0; p < n_planes; p++) picked[p * n_rows + row] = bytes[p * pitch];
    }
}

// A matrix of ids as a reader gave it, in any order of memory. Steps are in bytes.
struct Ids {
    const char* cells;
    long long row_step, column_step;
    int id_bytes;

    __device__ int at(long long row, long long column) const {
        const char* cell = cells + row * row_step + column * column_step;
        if (id_bytes == 1) return *(const unsigned char*)cell;
        return id_bytes == 2 ? *(const unsigned short*)cell : *(const int*)cell;
    }
};

template <typename Count>
__device__ void tally(
    Ids ids, long long n_rows, const int* starts, int n_columns, const double* weights,
    Counts<Count> sums) {
    sums.begin();
    FOR_EACH_ROW(row, n_rows) {
        Count weight = weights ? (Count)weights[row] : (Count)1;
        for (int j = 0; j < n_columns; j++) sums.add(starts[j] + ids.at(row, j), 0, weight);
    }
    sums.end();
}

// The weight of each id of each column. A column's ids are counted from its start.
KERNEL tally_ids(
    IDS_PARAMETERS, COUNTS_PARAMETERS, const int* starts, int n_columns, const double* weights) {
    if (weights) {
        Counts<double> sums{counts, stride, n_shared, shared_memory<double>()};
        tally(IDS, n_rows, starts, n_columns, weights, sums);
    } else {
        Counts<unsigned> sums{counts, stride, n_shared, shared_memory<unsigned>()};
        tally(IDS, n_rows, starts, n_columns, weights, sums);
    }
}

// A digit of cpu/packing.py, after where its column's ids and their codes are.
struct Digit {
    long long position, start, nibble, stride, offset, limit, shift;
};

// Adds some columns' digits to planes that start as zeros.
KERNEL pack_ids(
    IDS_PARAMETERS, const int* lookup, const long long* digits, int n_digits,
    unsigned char* planes, long long pitch) {
    FOR_EACH_ROW(row, n_rows) {
        for (int i = 0; i < n_digits; i++) {
            Digit digit = ((const Digit*)digits)[i];
            long long own = lookup[digit.start + IDS.at(row, digit.position)] - digit.offset;
            if (own < 0 || own >= digit.limit) continue;
            int addend = (int)(own >> digit.shift & 15) * (int)digit.stride;
            planes[(digit.nibble >> 1) * pitch + row] += addend << (digit.nibble & 1) * 4;
        }
    }
}
