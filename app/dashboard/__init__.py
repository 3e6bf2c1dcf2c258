"""The dashboard: static files that talk to the public routes and to nothing else."""

from app.dashboard.routes import mount

__all__ = ["mount"]
