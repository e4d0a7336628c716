"""The stock Dataset, its checks, readers and writers."""
