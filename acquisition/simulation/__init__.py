"""A simulated participant behind a simulated amplifier."""
