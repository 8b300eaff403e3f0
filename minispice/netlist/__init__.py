"""Bytes to a syntax tree with source positions: encodings, includes, grammar and numbers."""
