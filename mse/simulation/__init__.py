"""The closed loop: one file for each stage, stepping a block of replicates through the years."""
