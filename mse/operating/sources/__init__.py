"""Where the true history comes from."""
