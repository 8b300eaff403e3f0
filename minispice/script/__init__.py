"""ngspice's `.control` language.

`flow` decides which line comes next, `variables` fills in its `$` words, and a function from one of
the modules with a `COMMANDS` table carries it out on the `state`.
"""

from minispice.script.interpreter import execute

__all__ = ["execute"]
