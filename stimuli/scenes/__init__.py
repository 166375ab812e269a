"""One scene for each task, and the shapes, lettering and signs that they share."""
