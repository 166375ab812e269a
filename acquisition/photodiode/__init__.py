"""From a light sensor's samples to the true onset of each stimulus."""
