"""The QPS/MPS reader: an outline of sections, then their records, then the problem."""

from ...model.problem import Problem
from ..limits import Limits
from ..messages import at_line
from .assemble import Assembly
from .blocks import FieldError
from .outline import Outline, outline_of
from .records import Records


def read_qps(text: bytes, limits: Limits) -> Problem:
    """The problem in UTF-8 text with LF line ends, in free or fixed format."""
    try:
        outline = outline_of(text, limits)
        return Assembly(outline, _records(outline, limits), limits).problem()
    except FieldError as error:
        raise at_line(error.line, str(error)) from None


def _records(outline: Outline, limits: Limits) -> Records:
    """Split at blanks, or else by columns if that would find a name with spaces where it failed."""
    try:
        return Records(outline, limits, fixed=False)
    except FieldError as error:
        if not error.spaced:
            raise
        free = error.with_traceback(None)  # lets go of the first attempt's arrays
    try:
        return Records(outline, limits, fixed=True)
    except FieldError as fixed:
        raise (fixed if fixed.line > free.line else free) from None
