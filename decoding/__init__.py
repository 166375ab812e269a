"""Epochs in, beliefs and decisions out. Arrays only: no window, stream, file or clock."""
