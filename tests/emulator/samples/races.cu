// Each kernel races, or does not, by its last argument.
constexpr unsigned whole_warp = 0xffffffffu;

extern "C" __global__ void count(int* total, int atomically) {
  if (atomically) atomicAdd(total, 1);
  else *total = *total + 1;
}

enum Between { nothing, shuffle, vote, half_syncwarp, syncwarp, syncthreads };

__device__ void wait(Between between) {
  if (between == shuffle) __shfl_sync(whole_warp, 0, 0);
  if (between == vote) __ballot_sync(whole_warp, true);
  if (between == half_syncwarp) __syncwarp(threadIdx.x % 32 < 16 ? 0xffffu : 0xffff0000u);
  if (between == syncwarp) __syncwarp();
  if (between == syncthreads) __syncthreads();
}

// Two bytes each, so that neighbours share a word without racing.
extern "C" __global__ void exchange(int* results, int partner_bit, Between between) {
  __shared__ unsigned short slots[64];
  slots[threadIdx.x] = threadIdx.x;
  wait(between);
  results[blockIdx.x * 64 + threadIdx.x] = slots[threadIdx.x ^ partner_bit];
}

// The barrier that is easiest to forget: the one between reading and writing again.
extern "C" __global__ void overwrite(int* results, Between between) {
  extern __shared__ int message[];
  if (threadIdx.x == 0) message[0] = 1;
  __syncthreads();
  results[threadIdx.x] = message[0];
  wait(between);
  if (threadIdx.x == 0) message[0] = 2;
}

extern "C" __global__ void read_counter(int* values, Between between) {
  atomicAdd(values, 1);
  wait(between);
  values[1 + threadIdx.x] = values[0];
}

enum Handover { no_fence, early_fence, unjoined, plain_read, cache_bypassed, second_fence };

// Thread 33 of each block writes a value, thread 0 announces it, and the last block reads them.
extern "C" __global__ void gather(int* values, Handover handover) {
  __shared__ bool is_last;
  int *finished = values, *partial = values + 1, *results = values + 64;
  if (threadIdx.x == 33) {
    if (handover == early_fence) __threadfence();
    partial[blockIdx.x] = blockIdx.x;
    if (handover > early_fence) __threadfence();
  }
  if (handover != unjoined) __syncthreads();
  if (threadIdx.x == 0) {
    is_last = atomicAdd(finished, 1) == gridDim.x - 1;
    if (handover == second_fence) __threadfence();
  }
  __syncthreads();
  if (!is_last || threadIdx.x >= gridDim.x) return;
  bool plain = handover == plain_read || handover == second_fence;
  if (plain) results[threadIdx.x] = partial[threadIdx.x];
  else results[threadIdx.x] = static_cast<volatile int*>(partial)[threadIdx.x];
  if (threadIdx.x == 1) *finished = 0;
}
