"""One file an analysis, and what they share: a case, its bench, and a session on that bench."""
