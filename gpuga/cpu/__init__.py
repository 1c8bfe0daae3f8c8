"""The CPU back end: kernels compiled by Numba.

A kernel is a function that takes a `Work` and then structs from gpuga.state. It processes items
`work.first` to `work.last - 1` of run `work.run`, and sees every array as flat. The plans in
gpuga.schemes name kernels as `folder.file.function`. Except in host/ and runtime/, each kernel has
a CUDA twin of the same name under kernels/, which must give identical results.
"""
