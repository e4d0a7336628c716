"""ASAP3's input file, as described in docs/asap.md."""
