"""The classic GA's crossovers, mutations and survival."""
