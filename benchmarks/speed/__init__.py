"""The engine against its peers, its limit, and its own cost at each size. Run `scripts/benchmark`."""
