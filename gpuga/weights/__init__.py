"""Convert problems to the 32-bit integer edge weights that the kernels use, and tours back.

Start with encoding.py, which handles one problem, and problem_batch.py, which packs several.
"""
