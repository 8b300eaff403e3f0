"""One file a device: its parameters, temperature laws, equations, limiting and noise."""
