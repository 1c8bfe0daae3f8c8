// Kernels whose counts can be worked out by hand.

// Each thread copies `rounds` values, which lie `stride` apart from its
// neighbour's.
extern "C" __global__ void copy(const int *source, int *target, int stride,
                                int rounds) {
  for (int i = threadIdx.x; i < rounds * blockDim.x; i += blockDim.x) {
    int value = source[i * stride];
    target[i] = value;
  }
}

extern "C" __global__ void some_lanes_work(int *results, int lanes) {
  __shared__ volatile int scratch[32];
  if (threadIdx.x >= lanes)
    return;
  for (int i = 0; i < 1000; i++)
    scratch[threadIdx.x] = i;
  atomicAdd(results, 1);
}

__device__ int fetch(const int *values, int index) { return values[index]; }

// Two calls of one function are two instructions, which different lanes run.
extern "C" __global__ void diverge(int *values) {
  if (threadIdx.x % 2)
    values[32 + threadIdx.x] = fetch(values, threadIdx.x);
  else
    atomicAdd(values + 64, fetch(values, threadIdx.x));
}

// Warps 0 and 1 take turns at a long loop, with or without a barrier between
// them.
extern "C" __global__ void take_turns(int rounds, int with_barrier) {
  __shared__ volatile int scratch[64];
  for (int turn = 0; turn < 2; turn++) {
    for (int i = 0; i < (threadIdx.x / 32 == turn ? rounds : 0); i++)
      scratch[threadIdx.x] = i;
    if (with_barrier)
      __syncthreads();
  }
}

// Two double-precision operations in each round, and one in single precision.
extern "C" __global__ void mixed_precision(double *wide, float *narrow,
                                           int rounds) {
  for (int i = 0; i < rounds; i++) {
    wide[threadIdx.x] = sqrt(wide[threadIdx.x]) + 1.0;
    narrow[threadIdx.x] += 1.0f;
  }
}
