"""What the participant sees: the window, the photodiode patch and the scenes."""
