"""Data shared by the search and both back ends: structs of arrays, and plans of kernel launches.

Comments such as `[run, slot]` give the logical shape of an array, which kernels index as flat. A
struct named `*Space` is a workspace: scratch arrays private to one thread, warp or team.
"""
