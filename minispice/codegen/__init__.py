"""Expression graphs, their derivatives, and native code for them. Knows nothing of circuits."""
