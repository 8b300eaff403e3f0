"""Constants for closed forms, kept apart from the package's so that a slip there shows."""

BOLTZMANN, CHARGE = 1.380649e-23, 1.602176634e-19
ROOM = 300.15
VT = BOLTZMANN * ROOM / CHARGE
