"""The shipped sweeps. Each has a spec here, and a module that judges its claims."""
