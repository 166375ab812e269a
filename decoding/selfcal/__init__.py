"""Controllers that learn the goal and the decoder together, with no calibration."""
