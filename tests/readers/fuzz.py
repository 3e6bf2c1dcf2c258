"""Mutated files must give a valid problem or a short refusal, and nothing else.

The tests run a few thousand. For a long run, with the kernels' indexing checked:

    IQP_CPU_LEVEL=checked python -m tests.readers.fuzz --seconds 600
"""

import argparse
import bz2
import gzip
import io
import json
import lzma
import random
import re
import time
import traceback
import warnings
import zipfile
from collections import Counter
from functools import cache

import numpy as np

from solver import InputError
from solver.readers.npz import dump_npz, load_npz
from solver.readers.writers import dump_problem
from tests.readers.support import CASES, TINY, assert_same, read, savez, zipped

WORDS = [
    *b"NAME ROWS COLUMNS RHS RANGES BOUNDS QUADOBJ QMATRIX QSECTION OBJSENSE OBJNAME".split(),
    *b"LAZYCONS ENDATA MAX MIN N E L G UP LO FX FR MI PL BV X Y COST CAP 'MARKER' 'INTORG'".split(),
    *b"0 -0 1e308 -1e308 1e999 5e-324 1e-999 1e20 -1e30 inf -inf nan 1,5 1e . - $ $X * #".split(),
    *b'null true "inf" "x" [] [[]] {} [[1,2],[3]] [1e308,1e308] NaN -Infinity "\\ud800"'.split(),
    *(b"9" * 900, b"9" * 5000, b"\xff", b"\x00", b"\xc2\xa0", "é−".encode(), b"\r", b"\t", b"A B"),
]
WORDS += [
    *b"min Maximize st s.t. Bounds End free gen bin + + - <= >= = < =< [ ] / 2 ^ ^2 ]/2".split(),
    *b"c: : :: \\ \\* *\\ ( ) x[ x(1) 2e1x ; ->".split(),
    *b"QCMATRIX CSECTION QUAD RQUAD BALL VER VAR CON INT ACOORD BCOORD F L+ L= Q QR 1 3".split(),
]
REQUEST = {
    "name": "sample",
    "problem": {
        "Q": [[2, 0.5], [0.5, 1]],
        "q": [1, -1],
        "constant": 3,
        "maximize": False,
        "A": {"shape": [2, 2], "row": [0, 1], "col": [1, 0], "data": [1.5, 2]},
        "l": [None, 0],
        "u": [4, "inf"],
        "C": {"shape": [1, 2], "base64": "AAAAAAAA8D8AAAAAAADwPw=="},
        "d": [1],
        "lb": 0,
        "variable_names": ["x", "y"],
    },
    "settings": {"backend": "minres", "max_iterations": 50, "sigma": 0.5},
    "warm_start": {"x": [0, 1]},
}
CURVED = {
    "q": [1, -1],
    "cones": {"M": [[0, 0], [1, 0], [0, 2]], "b": [1, 0, 0], "sizes": [3], "names": ["ball"]},
    "quadratic_rows": [{"Q": [[2, 1], [1, 4]], "q": [0, 5], "u": 7, "name": "risk"}],
}
FORMS = ["qps", "lp", "cbf", "matrices", "cones", "json", "npz", "packed"]


def mutate(data, rng):
    """One change, to a word, a line or a few bytes."""
    kind, at = rng.randrange(10), rng.randrange(len(data) + 1)
    lines, words = data.split(b"\n"), list(re.finditer(rb"[^\s,:\[\]{}]+", data))
    line = rng.randrange(len(lines))
    if kind < 4 and words:
        word = rng.choice(words)
        new = rng.choice(WORDS) if kind < 2 else rng.choice(words)[0]
        return data[: word.start()] + new.ljust(len(word[0])) + data[word.end() :]
    if kind == 4:
        lines.insert(line, rng.choice(lines))
    elif kind == 5:
        lines.insert(rng.choice([line, rng.randrange(len(lines))]), lines.pop(line))
        del lines[line : line + rng.randrange(2)]
    elif kind == 6:
        lines.insert(
            line, rng.choice([b"", b" "]) + b" ".join(rng.sample(WORDS, rng.randint(1, 4)))
        )
    elif kind == 7:
        return data[:at] + rng.choice(WORDS) + data[at:]
    elif kind == 8:
        return data[:at] + data[at + rng.choice([1, 2, 9, len(data)]) :]
    else:
        return data[:at] + rng.randbytes(1) + data[at + 1 :]
    return b"\n".join(lines)


def inputs(form, seed):
    """An endless stream of mutated inputs of one of `FORMS`."""
    rng, tiny = random.Random(seed), TINY.encode()
    curved = read((CASES / "curved.qps").read_bytes())
    seeds = {
        "qps": [file.read_bytes() for file in sorted(CASES.rglob("*.[qm]ps"))],
        "lp": [file.read_bytes() for file in sorted(CASES.rglob("*.lp"))],
        "cbf": [(CASES / name).read_bytes() for name in ("every_part.cbf", "curved.cbf")],
        "matrices": [(CASES / name).read_bytes() for name in ("blocks.dat-s", "matrices.cbf")],
        "cones": [
            *(file.read_bytes() for file in sorted(CASES.glob("curved.*"))),
            *(b"".join(dump_problem(curved, "json")), json.dumps(CURVED, indent=1).encode()),
        ],
        "json": [
            *(json.dumps(value, indent=1).encode() for value in (REQUEST, REQUEST["problem"])),
            *(file.read_bytes() for file in sorted(CASES.glob("tools/[jmr]*.json"))),
        ],
        "npz": [
            dump_npz(read(TINY)),
            dump_npz(curved),
            (CASES / "tools" / "csr_square_2.npz").read_bytes(),
            savez(q=[1, 2], A=[[1, 1]], u=3, variable_names=["x", "y"], maximize=True),
        ],
        "packed": [
            *(gzip.compress(tiny, mtime=0), bz2.compress(tiny), lzma.compress(tiny, preset=0)),
            *(zipped({"a.qps": tiny}), TINY.encode("utf-16"), dump_npz(read(TINY))),
        ],
    }[form]
    while True:
        data = rng.choice(seeds)
        if form == "npz":  # change an array, not the zip around it, whose checksum would object
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                files = {name: archive.read(name) for name in archive.namelist()}
            name = rng.choice(list(files))
            files[rng.choice([name, name, name, *files])] = rng.choice(
                [mutate(files[name], rng), files[name], rng.choice(_odd_arrays())]
            )
            yield zipped(files)
            continue
        for _ in range(rng.choice([1, 1, 2, 3, 6])):
            data = mutate(data, rng)
        yield data


@cache
def _odd_arrays():
    values = [0, -1, 2**62, np.nan, 1j, "x", b"\xff", [], [[]], [0.5, 1], [-1, 9], [2**63, 2]]
    values += [np.ones((2, 2, 2)), [["a", "b"]], np.ones(2, "f2"), np.ones(2, ">f8"), [True, False]]
    values += [np.zeros(2, "i4,i4"), np.zeros(2, "M8[s]"), np.zeros((0, 2**40)), [None, 1]]
    values += [np.full(2, 255, np.uint8), np.full(2, 2**31, np.uint32).view("U1")]
    return [savez(lambda file, array: np.save(file, array), array=value) for value in values]


def judge(data):
    """Whether the input was read or refused. Anything else raises."""
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        try:
            problem = read(data)
        except InputError as error:
            assert 0 < len(str(error).encode()) < 1000
            return "refused"
        assert_same(load_npz(dump_npz(problem)), problem)
        json.dumps([problem.name, problem.warnings], ensure_ascii=False).encode()
        return "read"


def main():
    parser = argparse.ArgumentParser(description="Fuzz the readers.")
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--form", default="qps", choices=FORMS)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    outcomes, end = Counter(), time.monotonic() + options.seconds
    for data in inputs(options.form, options.seed):
        try:
            outcomes[judge(data)] += 1
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            fault = f"{type(error).__name__} at {place.filename}:{place.lineno}"
            if not outcomes[fault]:
                print(fault, error, data[:2000], traceback.format_exc(), sep="\n", flush=True)
            outcomes[fault] += 1
        if time.monotonic() > end:
            break
    print(dict(outcomes))
    raise SystemExit(bool(outcomes.keys() - {"read", "refused"}))


if __name__ == "__main__":
    main()
