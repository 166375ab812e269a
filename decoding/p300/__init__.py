"""Flashes in, selections out: classifiers, stopping rules, priors and self-calibration."""
