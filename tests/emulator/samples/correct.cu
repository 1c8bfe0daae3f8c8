// Kernels with no fault in them. Every mode must run them to the right answers.
constexpr unsigned whole_warp = 0xffffffffu;
constexpr int block_threads = 128;

struct Rows {
  const int* values;
  int width;
  double scale;
};

struct Totals {
  long long* partial;
  long long* total;
  unsigned* finished;
};

template <class T>
__device__ T* workspace() {
  extern __shared__ __align__(16) unsigned char bytes[];
  return reinterpret_cast<T*>(bytes);
}

template <class T>
__device__ T block_sum(T value) {
  __shared__ T warp_sums[32];
  for (int distance = 16; distance; distance /= 2)
    value += __shfl_xor_sync(whole_warp, value, distance);
  if (threadIdx.x % 32 == 0) warp_sums[threadIdx.x / 32] = value;
  __syncthreads();
  T sum = 0;
  for (int warp = 0; warp < blockDim.x / 32; warp++) sum += warp_sums[warp];
  __syncthreads();
  return sum;
}

// Several blocks for each row. The last to finish adds up the sums of all.
extern "C" __global__ void __launch_bounds__(block_threads, 2) sum_rows(Rows rows, Totals totals) {
  static __shared__ bool is_last;
  auto scaled = [&](int i) { return (long long)ceil(rows.scale * __ldg(rows.values + i)); };
  long long sum = 0;
  for (int i = blockIdx.x * blockDim.x + threadIdx.x; i < rows.width; i += gridDim.x * blockDim.x)
    sum += scaled(blockIdx.y * rows.width + i);
  sum = block_sum(sum);
  long long* partial = totals.partial + blockIdx.y * gridDim.x;
  if (threadIdx.x == 0) {
    partial[blockIdx.x] = sum;
    __threadfence();
    is_last = atomicAdd(totals.finished + blockIdx.y, 1u) == gridDim.x - 1;
  }
  __syncthreads();
  if (!is_last) return;
  sum = block_sum(threadIdx.x < gridDim.x ? __ldcg(partial + threadIdx.x) : 0);
  if (threadIdx.x == 0) {
    totals.total[blockIdx.y] = sum;
    totals.finished[blockIdx.y] = 0;
  }
}

// A warp for each row, through dynamic shared memory.
extern "C" __global__ void reverse_rows(unsigned short* rows, int width) {
  int warp = threadIdx.x / 32, lane = threadIdx.x % 32;
  unsigned short* staged = workspace<unsigned short>() + warp * width;
  unsigned short* row = rows + (blockIdx.x * (blockDim.x / 32) + warp) * width;
  for (int i = lane; i < width; i += 32) staged[i] = row[i];
  __syncwarp();
  for (int i = lane; i < width; i += 32) row[i] = staged[width - 1 - i];
}

// One warp. Each collective fills a row of `results`.
extern "C" __global__ void collectives(const long long* values, long long* results) {
  int lane = threadIdx.x;
  long long value = values[lane];
  auto put = [&](long long result) { results[lane] = result, results += 32; };
  put(__shfl_sync(whole_warp, value, 31 - lane));
  put(__shfl_sync(whole_warp, value, 2, 8));
  put(__shfl_up_sync(whole_warp, value, 3));
  put(__shfl_down_sync(whole_warp, int(value % 100), 3, 16));
  put(__double_as_longlong(__shfl_xor_sync(whole_warp, __longlong_as_double(value), 5)));
  put(__ballot_sync(whole_warp, value % 2));
  put(__match_any_sync(whole_warp, value % 5));
  put(__any_sync(whole_warp, lane == 7) + 2 * __all_sync(whole_warp, lane != 7));
  put(lane < 10 ? __ballot_sync(0x3ffu, true) : __shfl_sync(~0x3ffu, lane, 20));
}

extern "C" __global__ void count_votes(int* results) {
  int count = __syncthreads_count(threadIdx.x % 3 == 0);
  int some = __syncthreads_or(threadIdx.x == 70), all = __syncthreads_and(threadIdx.x != 70);
  if (threadIdx.x == 99) results[0] = count, results[1] = some != 0, results[2] = all != 0;
}

extern "C" __global__ void atomics(const unsigned long long* values, unsigned long long* results) {
  unsigned long long value = values[blockIdx.x * blockDim.x + threadIdx.x];
  atomicAdd(results, value);
  atomicMin(results + 1, value);
  atomicMax(results + 2, value);
  atomicOr(results + 3, value & 0xf0f0);
  atomicAnd(results + 4, value | 0xf0f0);
  atomicAdd(results + 5, (unsigned long long)(atomicCAS(results + 6, 0ull, 7ull) == 0));
  atomicAdd(results + 7, atomicExch(results + 8, 5ull));
}

extern "C" __global__ void bit_tricks(unsigned long long value, unsigned long long* results) {
  unsigned low = value, table[] = {3, 1, 4, 1, 5, 9, 2, 6}, halves[2];
  memcpy(halves, &value, sizeof value);
  unsigned long long answers[] = {
      unsigned(__popc(low)), unsigned(__popcll(value)), unsigned(__ffs(low)),
      unsigned(__ffsll(value)), unsigned(__clz(low)), unsigned(__clzll(value)),
      __umulhi(low, low), __umul64hi(value, value), table[value % 8], halves[1]};
  memcpy(results, answers, sizeof answers);
}

extern "C" __global__ void increment(int* values) { values[threadIdx.x] += 1; }
