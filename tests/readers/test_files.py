"""Files as people save, pack and mistake them."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import pickle
import re
import tarfile
import textwrap
import zipfile

import numpy as np
import pytest
import scipy.io

from solver import read_problem
from solver.readers.npz import dump_npz
from solver.readers.submission import read_file
from tests.readers.support import TINY, assert_same, read, refusal, savez, zipped

QPS = TINY.replace("X ", "É ").replace("CAP ", "CAß ").replace("CAP\n", "CAß\n")
PROBLEM = {
    "Q": [[4, 1], [1, 2]],
    "q": [-8, -6],
    "A": [[1, 1]],
    "u": [3],
    "lb": [0, 0],
    "variable_names": ["É", "Y"],
    "row_names": ["CAß"],
}
JSON = json.dumps(PROBLEM, indent=1, ensure_ascii=False) + "\n"
SAVED = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be with a mark": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16-le": lambda text: text.encode("utf-16-le"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "utf-8 and windows-1252": lambda text: text.encode().replace("É".encode(), b"\xc9", 1),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: re.sub(" +", "\t", text),
    "trailing blanks": lambda text: text.replace("\n", " \t \n"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "indented": lambda text: textwrap.indent(text, "    "),
    "dos end mark": lambda text: text.rstrip() + "\x1a",
}
PACKED = {
    "gzip": gzip.compress,
    "gzip in two members": lambda data: gzip.compress(data[:50]) + gzip.compress(data[50:]),
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"model.txt": data}),
    "zip from macOS": lambda data: zipped({"a/": b"", "a/m": data, "__MACOSX/a/._m": b"\0"}),
    "zip of gzip": lambda data: zipped({"model.gz": gzip.compress(data)}),
}


@pytest.mark.parametrize("text", [QPS, JSON], ids=["qps", "json"])
@pytest.mark.parametrize("way", SAVED)
def test_text_reads_the_same_however_it_was_saved(text, way):
    problem = read(SAVED[way](text))
    assert_same(problem, read(JSON))
    assert ["Windows-1252" in warning for warning in problem.warnings] == [True] * ("1252" in way)


@pytest.mark.parametrize(
    "text",
    [
        re.sub(r"(?m)^[A-Z]+|^ [NL] ", lambda word: word[0].lower(), QPS),
        "Plan for 2027\n  second draft\n\n" + QPS,
        "Name of the model: tiny\nRows and columns follow\n" + QPS,
        "[draft]\n" + QPS.partition("\n")[2],
        "# exported\n" + QPS,
        QPS.replace("  ", "\xa0 "),
        QPS.replace("-", "−"),
    ],
)
def test_qps_as_people_type_it(text):
    assert_same(read(text), read(QPS))


@pytest.mark.parametrize("form", ["qps", "json", "npz"])
@pytest.mark.parametrize("way", PACKED)
def test_format_is_told_by_content_under_any_packing(form, way, tmp_path):
    data = {"qps": QPS.encode(), "json": JSON.encode(), "npz": dump_npz(read(JSON))}[form]
    (tmp_path / "misnamed.lp").write_bytes(PACKED[way](data))
    assert_same(read_problem(tmp_path / "misnamed.lp"), read(JSON))


@pytest.mark.parametrize("way", PACKED)
def test_a_cut_archive_is_called_damaged(way):
    assert "damaged or cut short" in refusal(PACKED[way](QPS.encode())[:-9])


def test_content_too_large_to_keep_on_the_first_pass_is_still_read():
    padding = gzip.compress(b"*" * (2**20 - 1) + b"\n") * 65
    head, _, rest = QPS.encode().partition(b"COLUMNS")
    assert_same(read(gzip.compress(head) + padding + gzip.compress(b"COLUMNS" + rest)), read(QPS))


def tar_of(data):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        entry = tarfile.TarInfo("model.qps")
        entry.size = len(data)
        archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


FOREIGN = [
    ("\\ a model\nMinimize\n obj: x + y\nSubject To\n c: x >= 1\nEnd\n", "LP-format.*writeModel"),
    ("/* lp_solve */\nmax: 3x + 2y;\nc1: x + y <= 4;\n", "LP-format"),
    ("g3 1 1 0\t# problem\n 2 1 1 0 0\n", r"AMPL \.nl"),
    ("var x >= 0;\nminimize cost: x;\nsubject to c: x >= 1;\n", "AMPL or GAMS"),
    ("<!DOCTYPE html>\n<html>", "HTML"),
    ("a,b\n1,2\n3,4\n", "CSV"),
    ("model.qps", "file's name"),
    ("", "empty"),
    (" \n\n", "empty"),
    ("hello there", "not recognised"),
    (bytes(range(256)), "binary"),
    (b"\x28\xb5\x2f\xfd\x00", "Zstandard"),
    (pickle.dumps(PROBLEM), "pickle"),
    (savez(lambda file, q: np.save(file, q), q=[1.0]), r"single \.npy"),
    (savez(lambda file, q: scipy.io.savemat(file, {"q": q}), q=[1.0]), "MATLAB.*loadmat"),
    (tar_of(QPS.encode()), "tar archive"),
    (zipped({"a.qps": QPS, "b.qps": QPS}), "2 files.*exactly one"),
    (zipped({}), "0 files"),
    (zipped({"a.qps": QPS}, zipfile.ZIP_BZIP2), "Deflate"),
    (zipped({"[Content_Types].xml": "", "xl/workbook.xml": ""}), "spreadsheet"),
    (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"{}")))), "more than 3 times"),
    (QPS.encode("utf-16")[:-1], "UTF-16"),
    (QPS.replace("\n", ""), "line breaks"),
]


@pytest.mark.parametrize(("content", "pattern"), FOREIGN, ids=[words for _, words in FOREIGN])
def test_a_foreign_file_is_told_what_it_looks_like(content, pattern):
    assert re.search(pattern, refusal(content))


def test_a_whole_request_brings_its_name_settings_and_start(tmp_path):
    request = {
        "name": "mine",
        "problem": PROBLEM,
        "settings": {"backend": "minres", "sigma": 0.5},
        "warm_start": {"x": [1, 2]},
    }
    (tmp_path / "r.json").write_text(json.dumps(request))
    found = read_file(tmp_path / "r.json", {"sigma": None, "threads": 2})
    assert found.name == found.problem.name == "mine"
    assert (found.settings.backend, found.settings.sigma, found.settings.threads) == (
        "minres",
        None,
        2,
    )
    assert found.warm_start.x.tolist() == [1, 2]


def test_a_problem_without_a_name_takes_the_file_name(tmp_path):
    for name, text in (("plan.v2.json.gz", JSON), ("other.qps", QPS)):
        (tmp_path / name).write_text(text, encoding="utf-8")
    assert read_problem(tmp_path / "plan.v2.json.gz").name == "plan.v2"
    assert read_problem(tmp_path / "other.qps").name == "TINY"
