"""What users run: time courses, sweeps, thresholds and comparisons."""
