"""MNA assembly, sparse LU, Newton, homotopy and integration. The loops are in `loops/`."""
