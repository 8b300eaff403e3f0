"""Runs what a deck asks for: its analyses and output cards, at every step and sample."""
