"""ICES's procedure for the reference points of a stock with an assessment."""
