"""Check a range of seeds, and print each model that is not solved."""

import argparse
import sys
from collections import Counter

from . import check

parser = argparse.ArgumentParser(prog="python -m checks.cvxpy_models", description=__doc__)
parser.add_argument("first", type=int, help="the first seed")
parser.add_argument("count", type=int, help="how many models")
parser.add_argument("--exponential", action="store_true", help="use exponential and power cones")
arguments = parser.parse_args()

grades: Counter[str] = Counter()
for seed in range(arguments.first, arguments.first + arguments.count):
    grade, description = check(seed, exponential=arguments.exponential)
    grades[grade] += 1
    if grade != "right":
        print(f"{grade.upper()} {description}\n", flush=True)
print(", ".join(f"{grades[grade]} {grade}" for grade in ("right", "missed", "false")))
sys.exit(bool(grades["false"]))
