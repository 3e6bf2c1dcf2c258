"""Newton's system: its bounded matrix, the backends that solve with it, and refinement."""
