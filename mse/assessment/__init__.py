"""VPA, tuning methods, reference points and forecasts."""
