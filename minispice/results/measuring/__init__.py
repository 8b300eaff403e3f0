"""Figures taken from a result: .meas and .four."""
