"""Named arrays, and what is done with them: measurements, tables, files and plots."""
