"""The solver's settings. The API schema, form fields, flags and docs all derive from this class."""

import math
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from .errors import InputError, shorten, suggest
from .problem import Problem


class Settings(BaseModel):
    """How to solve a problem. A combination that cannot work is refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    method: Literal["implicit", "explicit"] = Field(
        default="implicit",
        description="implicit is this solver's own method; explicit is the usual one, to compare.",
    )
    backend: Literal["auto", "direct", "reuse", "minres"] = Field(
        default="auto",
        description="auto picks the fastest that fits in memory. direct is the most robust, and "
        "reuse factorizes less often. minres does not factorize, so it needs the least memory.",
    )
    precision: Literal["auto", "float64", "float32", "mixed"] = Field(
        default="auto",
        description="Of the linear solves, not of the answer. auto uses float32 while it saves "
        "time, mixed until it stalls; float32 halves the factors' memory.",
    )
    sigma: float | None = Field(
        default=None,
        gt=0,
        lt=1,
        description="Lower the barrier by this factor each iteration, as the paper does; slower.",
    )
    theta: float = Field(
        default=0.6,
        ge=0,
        le=1,
        description="For backend reuse: larger means fewer factorizations, but more iterations.",
    )
    retraction: Literal["softplus", "exponential"] = Field(
        default="softplus",
        description="exponential is the paper's comparison; it needs sigma and the direct backend.",
    )
    eps_abs: float = Field(
        default=1e-8,
        ge=0,
        description="How far a limit may be missed, in your units. Larger is quicker.",
    )
    eps_rel: float = Field(
        default=1e-8,
        ge=0,
        description="The same, as a share of the numbers involved: 1e-8 is about eight digits.",
    )
    max_iterations: int = Field(
        default=500,
        ge=1,
        le=100_000,
        description="Take the best point so far after this many iterations.",
    )
    time_limit: float | None = Field(
        default=None,
        gt=0,
        description="Take the best point so far after this many seconds; unset for no limit.",
    )
    threads: int = Field(
        default=1,
        ge=1,
        le=256,
        description="Threads that speed up large factorizations, minres and batches.",
    )
    diagnostics: bool = Field(
        default=False,
        description="See how well conditioned each iteration's linear system is; slower.",
    )
    relax: Literal["sum", "squares"] | None = Field(
        default=None,
        description="If no point meets the limits, move them by the least weighted sum of "
        "amounts, or of their squares, and solve that problem.",
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if isinstance(values, dict):
            for key in values:
                if key not in cls.model_fields:
                    hint = suggest(str(key), list(cls.model_fields))
                    raise ValueError(f"unknown setting {shorten(key)}: {hint}")
        return values

    @field_validator("time_limit", mode="before")
    @classmethod
    def _no_limit_if_infinite(cls, value: Any) -> Any:
        return None if isinstance(value, float) and value == math.inf else value

    @model_validator(mode="after")
    def _refuse_impossible_combinations(self) -> Self:
        if self.eps_abs == 0 and self.eps_rel == 0:
            raise ValueError("eps_abs and eps_rel are both 0: make one of them positive")
        if self.method == "explicit" and self.backend == "reuse":
            raise ValueError(
                "backend=reuse needs method=implicit: the explicit Newton matrix never settles"
            )
        if self.retraction == "exponential":
            if self.method == "explicit":
                raise ValueError("retraction=exponential needs method=implicit")
            if self.sigma is None or self.backend not in ("auto", "direct"):
                raise ValueError(
                    "retraction=exponential needs a fixed sigma (try 0.5) and backend=direct"
                )
        return self


_WITH_SEMIDEFINITE = {
    "backend": ("auto", "direct"),
    "precision": ("auto", "float64"),
    "sigma": (None,),
    "diagnostics": (False,),
}


def refuse_unfit(settings: Settings, problem: Problem) -> None:
    """Raise `InputError` if the settings cannot solve this kind of problem."""
    if settings.retraction == "exponential" and (problem.cones or problem.quadratic_rows):
        raise InputError(
            "retraction=exponential takes no cones or quadratic rows: use retraction=softplus."
        )
    if problem.cones and problem.cones.has_semidefinite:
        for name, allowed in _WITH_SEMIDEFINITE.items():
            if (value := getattr(settings, name)) not in allowed:
                raise InputError(f"{name}={value} takes no semidefinite cones: leave {name} unset.")
    if settings.sigma and problem.cones and problem.cones.kinds:
        raise InputError("A fixed sigma takes no exponential or power cones: leave sigma unset.")


def is_experiment(settings: Settings) -> bool:
    """The paper's experiments compare iterations, so nothing in them changes course for speed."""
    return bool(settings.sigma or settings.diagnostics or settings.method == "explicit")
