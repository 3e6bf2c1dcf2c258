"""The interior-point iteration: its point, start, step rules and stopping."""
