"""From a deck to a flat, checked circuit: scopes, models, subcircuits and topology."""
