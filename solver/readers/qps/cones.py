"""MOSEK's CSECTION: a header with a cone's name and type, and then its variables, one a line."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..cones import unrotated
from ..messages import at_line, quote
from .entries import Entries
from .outline import Section

_LEAST_SIZE = {b"QUAD": 1, b"RQUAD": 2}
_OTHER_CONES = {
    **dict.fromkeys((b"PEXP", b"DEXP"), "an exponential cone"),
    **dict.fromkeys((b"PPOW", b"DPOW"), "a power cone"),
}


def cones_of(sections: list[Section], members: Entries, n: int) -> dict[str, Any] | None:
    """A problem's `cones`, in file order."""
    sections = [section for section in sections if section.word == "CSECTION"]
    if not sections:
        return None
    count = members.i.size
    sizes = np.diff(np.searchsorted(members.line, [s.line for s in sections]), append=count)
    names, rotated = zip(*map(_header, sections, sizes.tolist()), strict=True)
    M = sp.csr_array((np.ones(count), members.i, np.arange(count + 1)), shape=(count, n))
    return unrotated(M, np.zeros(count), sizes, np.array(rotated)) | {"names": list(names)}


def _header(section: Section, size: int) -> tuple[str, bool]:
    """A cone's name, and whether it is rotated. A number between name and type means nothing."""
    *words, kind = section.argument.split() or [b""]
    kind = kind.upper()
    if kind in _OTHER_CONES:
        cause = f"{quote(kind)} is {_OTHER_CONES[kind]}, which is read only from CBF, JSON or .npz."
        raise at_line(section.line, cause)
    if kind not in _LEAST_SIZE or not words:
        raise at_line(
            section.line,
            f"CSECTION is followed by {quote(section.argument)}, but takes a name, a number and "
            "the type QUAD or RQUAD.",
        )
    if size < _LEAST_SIZE[kind]:
        raise at_line(
            section.line, "this cone is too small: QUAD has at least one member, and RQUAD two."
        )
    return b" ".join(words[:-1] or words).decode(), kind == b"RQUAD"
