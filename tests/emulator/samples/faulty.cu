// Kernels with a fault that an argument switches on, or that they always have.
constexpr unsigned whole_warp = 0xffffffffu;

extern "C" __global__ void broadcast(int* results, bool barrier) {
  __shared__ int message;
  if (threadIdx.x == 0) message = 42;
  if (barrier) __syncthreads();
  results[threadIdx.x] = message;
}

extern "C" __global__ void record_block_order(int* next, int* order) {
  order[atomicAdd(next, 1)] = blockIdx.x;
}

extern "C" __global__ void read_unwritten(int* results) {
  extern __shared__ int dynamic[];
  __shared__ int fixed[2];
  results[2 * blockIdx.x] = fixed[1];
  results[2 * blockIdx.x + 1] = dynamic[1];
  fixed[1] = dynamic[1] = 0;
}

extern "C" __global__ void wait_apart(int* results) {
  if (threadIdx.x < 10) results[threadIdx.x] = __shfl_xor_sync(whole_warp, 1, 1);
  else __syncthreads();  // The rest of the warp.
}

extern "C" __global__ void two_barriers(int*) {
  if (threadIdx.x < 32) __syncthreads();  // One warp here.
  else __syncthreads();
}

extern "C" __global__ void wrong_mask(int* results) { results[threadIdx.x] = __ballot_sync(1, 1); }

extern "C" __global__ void spin(volatile int* flag) { while (*flag == 0) {} }

extern "C" __global__ void divide(int* values) { values[0] = values[1] / values[2]; }

extern "C" __global__ void write_global(int* values, int index) { values[index] = 1; }
