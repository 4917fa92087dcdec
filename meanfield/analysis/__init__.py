"""Analyses of any `System`, a file each."""
