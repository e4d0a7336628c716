"""Whether to believe an operating model or a procedure: the history, the baseline and stray procedures."""
