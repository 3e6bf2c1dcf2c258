"""How much parsing a place may take on before it passes the request to a roomier one.

A body's size says little about its cost: a few bytes can unpack to megabytes or declare millions
of rows. So the readers' own limit checks decide, at the moment the true size shows.
"""

from solver.readers.limits import Limits


class OverBudget(Exception):
    """The input is within the limits so far, but too heavy to parse here."""


class Budget(Limits):
    """The limits, and below them the bytes that can be parsed here without holding others up."""

    budget_bytes: int | None = None

    def check(self, limit: str, amount: int, what: str) -> None:
        super().check(limit, amount, what)
        cost = amount if limit.endswith("_bytes") else 8 * amount
        if self.budget_bytes is not None and cost > self.budget_bytes:
            raise OverBudget

    @classmethod
    def within(cls, limits: Limits, budget_bytes: int | None) -> "Budget":
        ceilings = {key: getattr(limits, key) for key in Limits.model_fields}
        return cls(**ceilings, budget_bytes=budget_bytes)
