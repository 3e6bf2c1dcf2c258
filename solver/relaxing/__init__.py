"""The nearest answer to an infeasible problem: the least move of its limits, then the best x."""
