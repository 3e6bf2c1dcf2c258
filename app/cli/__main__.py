"""`python -m app.cli`, which is how `iqp serve` starts its roles."""

from app.cli import main

main()
