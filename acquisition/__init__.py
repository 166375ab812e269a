"""Signals: LSL, clocks, filters, photodiode, epochs, the recording, the simulated amplifier."""
