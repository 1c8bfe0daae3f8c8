"""The shipped sweeps. Each has a spec here, and a module that judges its claims."""

PAPERS = ("enhanced-sus", "entropy", "collaborative", "enhanced-p")
