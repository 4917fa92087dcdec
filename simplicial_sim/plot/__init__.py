"""Plots of results. Each takes `ax=` and returns Matplotlib axes."""
