"""The page for exploring results in a browser: one HTML file that needs no network."""
