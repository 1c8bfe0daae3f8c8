"""Stands in for a kernel that nvJitLink has linked with a user's compiled function.

The emulator cannot run a cubin. It runs the kernels' source instead, with an entry point that calls
the function's CPU build.
"""

ENTRY_POINT = """
extern "C" __device__ int entry(i64 call, i64 frame, i64 tours, i64 scratch) {
  using Entry = void(i64, i64, i64, i64);
  reinterpret_cast<Entry*>(reinterpret_cast<i64*>(call)[ENTRY])(call, frame, tours, scratch);
  return 0;
}
"""


def stand_in_for_cubin() -> tuple[str, tuple[str, ...]]:
    """Return the source and the definitions of the only module that gpuga links."""
    from gpuga.cuda import launcher

    return launcher.module_source("classic.user_functions") + ENTRY_POINT, ("-DLINK_ENTRY",)
