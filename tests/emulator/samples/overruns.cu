// Each kernel is sound for small arguments, and not for a larger one.

// Through a pointer, where the compiler cannot see the size.
__device__ __noinline__ void put(int* values, int index) { values[index] = 1; }

extern "C" __global__ void write_global(int* values, int index) { values[index] = 2; }

extern "C" __global__ void read_global(int* values, int index) { values[0] = values[index]; }

extern "C" __global__ void add_global(int* values, int index) { atomicAdd(values + index, 1); }

extern "C" __global__ void copy_global(int* values, int last) {
  memcpy(values + 5, values, (last - 4) * sizeof(int));
}

extern "C" __global__ void write_dynamic(int*, int index) {
  extern __shared__ int dynamic[];
  dynamic[index] = 3;
}

template <class T>
__device__ T* neighbours(bool second) {
  __shared__ T one[10], two[10];
  return second ? two : one;
}

extern "C" __global__ void write_static(int*, int index) {
  put(neighbours<int>(false), index);
  put(neighbours<int>(true), index);
}

extern "C" __global__ void write_local(int* values, int index) {
  int local[10] = {};
  put(local, index);
  values[0] = local[9];
}

extern "C" __global__ void index_member(int* values, int index) {
  __shared__ struct { int first[10], second[10]; } pair;
  values[0] = pair.first[index];
}

extern "C" __global__ void shift(int* values, int bits) { values[0] = 1u << (bits + 22); }

extern "C" __global__ void multiply(int* values, int factor) { values[0] = factor * 220000000; }

extern "C" __global__ void convert(int* values, int factor) { values[0] = factor * 2.2e8; }

extern "C" __global__ void misalign(int* values, int index) {
  *reinterpret_cast<long long*>(values + index / 10) = 0;
}
