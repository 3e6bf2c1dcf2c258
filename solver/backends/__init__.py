"""The ways to solve with the Newton matrix. A backend only prepares and solves."""
