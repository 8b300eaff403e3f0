"""A diode's datasheet: the benches, and the figures and curves measured on them."""
