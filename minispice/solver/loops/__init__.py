"""The inner loops, as Numba functions over the records in `solver.records`.

They are compiled once for all circuits, by `python -m minispice.solver.loops`, and never imported
by the process that simulates.
"""
