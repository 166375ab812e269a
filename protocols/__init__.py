"""What an experiment is: presets, their schema, markers, and each task's rules."""
