"""Shorter calibration from data that was recorded earlier."""
