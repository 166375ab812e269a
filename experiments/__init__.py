"""One PsychoPy script per task; below them, the loop, the engine and the command line."""
