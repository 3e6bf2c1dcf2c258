"""What a file is, judged by its content, and what to tell someone who brings another kind."""

import re
from typing import Literal

from ..model.errors import InputError, shorten

ROWS_HEADER = re.compile(rb"(?im)^([ \t]*+)ROWS[ \t]*+(?:[*$].*)?$")
"""The line that every QPS or MPS file has, with its indentation."""

LP_SENSE = rb"m(?:in|ax)(?:imi[sz]e|imum)?"
"""The word that opens an LP-format file."""

_HEAD = 2**16  # bytes in which a text must show what it is
_LP_OPENING = re.compile(rb"(?i)(?:\s++|\\.*+)*+%b(?![^\s\\:])" % LP_SENSE)
_LP_UNDER_TITLE = re.compile(rb"(?im)^[ \t]*+(?:%b|subject to|s\.t\.)(?![^\s\\:])" % LP_SENSE)
_CBF_OPENING = re.compile(rb"(?i)(?:\s++|#.*+)*+VER(?:\s++|#.*+)++\d++[ \t]*+[#\n]")
_CBF_UNDER_TITLE = re.compile(rb"(?im)^[ \t]*+VER\s++\d++[ \t]*+$")
_SDPA_OPENING = re.compile(rb'(?:\s++|["*].*+)*+(?:\d++[^\n\d]*+\n\s*+){2}[\s({]*+[+-]?\d')
_STATEMENT = re.compile(rb"(?m)^[^\\\n;]*+;")  # of a language that LP format resembles

_ACCEPTED = "QPS/MPS, CPLEX LP, CBF, SDPA, JSON or .npz"
_REPACK = "Unpack it, or compress it with gzip, bzip2, xz or zip."
_EXPORT = f"Export the model as {_ACCEPTED}."
_WRITE_MPS = "Have the modelling tool write an MPS file instead."
# The tests run what stands between backquotes.
_SAVEZ = "and save its dense arrays with `numpy.savez('model.npz', Q=Q, q=q, A=A, l=l, u=u)`."
_LOADMAT = (
    "If its arrays are named Q, q, A, l and u, convert it in Python with "
    "`m = scipy.io.loadmat('model.mat'); numpy.savez('model.npz', q=m['q'], l=m['l'], u=m['u'], "
    "**{f'{k}_{part}': getattr(scipy.sparse.coo_array(m[k]), part) for k in 'QA' "
    "for part in ('shape', 'row', 'col', 'data')})`."
)

_BINARY = [
    (rb"\x28\xb5\x2f\xfd", "a Zstandard file", _REPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _REPACK),
    (rb"Rar!\x1a", "a RAR archive", _REPACK),
    (rb"(?s).{257}ustar[ \x00]", "a tar archive", "Send the one file that holds the problem."),
    (rb"MATLAB 7\.3 MAT", "a MATLAB .mat file of version 7.3 (HDF5)", _EXPORT),
    (rb"MATLAB \d\.\d MAT", "a MATLAB .mat file", _LOADMAT),
    (rb"Octave-1-[LB]|# Created by Octave.*\n# name:", "an Octave data file", _EXPORT),
    (rb"RD[AX]\d\n|X\n\x00\x00\x00", "an R data file", _EXPORT),
    (rb"HDF5-based Julia|Julia data file", "a Julia JLD file", _EXPORT),
    (rb"\x89HDF", "an HDF5 file", _EXPORT),
    (rb"[gb]\d[^\n]*+\n *+\d++ \d++ \d++ \d", "an AMPL .nl file", _WRITE_MPS),
    (rb"\x93NUMPY", "a single .npy array", f"Gather the whole problem {_SAVEZ}"),
    (rb"\x80[\x02-\x05]", "a Python pickle, which is never loaded", f"Load it yourself {_SAVEZ}"),
    (rb"\xd0\xcf\x11\xe0", "a spreadsheet or an office document", _EXPORT),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff", "a picture", _EXPORT),
    (rb"\{\\rtf", "a rich-text document", "Save it as plain text."),
]
_LANGUAGES = [
    (rb"(?im)^(var|param|positive variables?|equations?)\s", "AMPL or GAMS source", _WRITE_MPS),
    (
        rb"(?im)^[ \t]*+(/\* Objective function|(/\*[^*\n]*+\*/ *+)?%b[ \t]*+:[^:;]*+;)" % LP_SENSE,
        "lp_solve's own LP language (its statements end with ;)",
        "Have lp_solve write an MPS file instead.",
    ),
]
_TEXT = [
    (rb"\A%%MatrixMarket", "a Matrix Market file", f"Gather the whole problem {_SAVEZ}"),
    (rb"\A\s*<", "HTML or XML", f"If it was downloaded, fetch the raw file. {_EXPORT}"),
    (rb"\Aversion https://git-lfs", "a Git LFS pointer", "Fetch the file with git lfs pull."),
    (rb"\A@?[\w./\\:~-]+\.\w+\s*\Z", "a file's name, not its content", "With curl, write @name."),
    (rb"\A([^\n,;\t]*+[,;\t].*\n){2}", "a CSV table", f"Load it {_SAVEZ}"),
]


def refuse_binary(data: bytes) -> None:
    """Refuse the formats that show in a file's first bytes."""
    for signature, kind, remedy in _BINARY:
        if re.match(signature, data):
            raise _foreign(kind, remedy)


def refuse_foreign_json(value: object) -> None:
    """Refuse parsed JSON that is another tool's way of writing a model."""
    if isinstance(value, dict) and value.keys() >= {"version", "variables", "constraints"}:
        raise InputError(
            "This looks like MathOptFormat (.mof.json), which JuMP writes, and not this service's "
            f"JSON. {_WRITE_MPS}"
        )


def opens_as_lp(text: bytes) -> bool:
    """Whether the first word that is no comment is LP format's Minimize or Maximize."""
    return bool(_LP_OPENING.match(text))


def opens_as_cbf(text: bytes) -> bool:
    """Whether the first words that are no comment are CBF's VER and a number."""
    return bool(_CBF_OPENING.match(text))


def format_of(text: bytes) -> Literal["qps", "lp", "cbf", "sdpa", "json"]:
    """The format of UTF-8 text. Any other than these is refused, by name if it has one."""
    head = text[:_HEAD]
    if re.match(rb"\s*+\{", text):
        return "json"
    if opens_as_cbf(text) and b"ENDATA" not in text[-_HEAD:].upper():
        return "cbf"
    # A QPS file's title may start with Maximum, and an LP file's variable be named rows.
    if opens_as_lp(text) and not (ROWS_HEADER.search(head) and b"ENDATA" in text.upper()):
        if _STATEMENT.search(head):
            _refuse(_LANGUAGES, head)
        return "lp"
    if ROWS_HEADER.search(text):
        return "qps"
    if _SDPA_OPENING.match(head):
        return "sdpa"
    if re.match(rb"\s*+\[", text) and not _LP_UNDER_TITLE.search(head):
        return "json"
    if not head.strip():
        raise InputError(f"The input is empty. Send a problem as {_ACCEPTED}.")
    if b"\x00" in head:
        raise InputError(f"This is binary data of an unknown format, not {_ACCEPTED}.")
    if re.search(rb"(?m)^(NAME|COLUMNS|ENDATA)\b", head):
        return "qps"
    if re.search(rb'(?m)^[ \t]*+\{\s*+"', head):  # JSON under a title or a comment
        return "json"
    if _CBF_UNDER_TITLE.search(head):
        return "cbf"
    _refuse(_LANGUAGES, head)
    if _LP_UNDER_TITLE.search(head):
        return "lp"
    _refuse(_TEXT, head)
    first = head.lstrip().partition(b"\n")[0].decode(errors="ignore")
    raise InputError(
        f"The format is not recognised: line 1 begins {shorten(first)}. Send QPS/MPS (which has "
        "a ROWS section), CPLEX LP (which starts with Minimize or Maximize), CBF (which starts "
        "with VER), sparse SDPA, JSON (which starts with '{') or .npz."
    )


def _refuse(kinds: list[tuple[bytes, str, str]], head: bytes) -> None:
    for pattern, kind, remedy in kinds:
        if re.search(pattern, head):
            raise _foreign(kind, remedy)


def _foreign(kind: str, remedy: str) -> InputError:
    return InputError(f"This looks like {kind}, not {_ACCEPTED}. {remedy}")
