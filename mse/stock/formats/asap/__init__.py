"""ASAP3's input file and results, as described in docs/asap.md."""
