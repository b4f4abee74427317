// Columns of any type to ids of one byte, by a hash table for each. Values are only compared, so
// they are taken as bits; the host, which knows their type, then puts them in order.

#define KERNEL extern "C" __global__ void __launch_bounds__(512)
#define FOR_EACH_ROW(row)                                                                \
    for (long long row = (long long)blockIdx.x * blockDim.x + threadIdx.x; row < n_rows; \
         row += (long long)gridDim.x * blockDim.x)

constexpr int PLACES = 256;

__device__ inline unsigned long long bits_at(const char* cell, long long n_bytes) {
    if (n_bytes == 1) return *(const unsigned char*)cell;
    if (n_bytes == 2) return *(const unsigned short*)cell;
    return n_bytes == 4 ? *(const unsigned*)cell : *(const unsigned long long*)cell;
}

// The place that holds the key, or -1 if there is none for it. 0 marks a free place.
__device__ inline int place_of(unsigned long long key, unsigned long long* keys) {
    int place = (int)(key * 0x9e3779b97f4a7c15ULL >> 56);
#pragma unroll 1
    for (int tries = 0; key && tries < PLACES; tries++, place = (place + 1) % PLACES) {
        unsigned long long held = __ldcg(keys + place);  // past this processor's own cache
        if (!held) held = atomicCAS(keys + place, 0ULL, key);
        if (!held || held == key) return place;
    }
    return -1;
}

// `columns` has each one's address, step and width, in bytes. `keys` has its places, then a mark
// if they are too few. A key is a value's bits, flipped by `salt`. `ids` is (columns, rows).
KERNEL place_values(
    const long long* columns, int n_columns, long long n_rows, unsigned long long salt,
    unsigned long long* keys, unsigned char* ids) {
    FOR_EACH_ROW(row) {
        for (long long j = 0; j < n_columns; j++) {
            unsigned long long* own = keys + j * (PLACES + 1);
            if (__ldcg(own + PLACES)) continue;
            const char* cell = (const char*)columns[3 * j] + row * columns[3 * j + 1];
            int place = place_of(bits_at(cell, columns[3 * j + 2]) ^ salt, own);
            if (place < 0) atomicExch(own + PLACES, 1ULL);
            ids[j * n_rows + row] = (unsigned char)place;
        }
    }
}

KERNEL renumber(const unsigned char* ranks, int n_columns, long long n_rows, unsigned char* ids) {
    FOR_EACH_ROW(row) {
        for (long long j = 0; j < n_columns; j++) {
            ids[j * n_rows + row] = ranks[j * PLACES + ids[j * n_rows + row]];
        }
    }
}
