"""Choose the device for a job, and check a GPU against the CPU before it is used.

`choose` is the entry point for solving, and `diagnosis` for `gpuga doctor`. Both use `self_check`,
which runs parity cases: small seeded searches that must give identical results on both devices.
"""
