"""Packages that only one function needs."""

from importlib import import_module
from typing import Any


def optional(package: str, user: str) -> Any:
    try:
        return import_module(package)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != (name := package.partition(".")[0]):
            raise
        advice = f"{user} needs {name}: pip install {name}, or install with the extra [{name}]."
        raise ModuleNotFoundError(advice, name=name) from error
