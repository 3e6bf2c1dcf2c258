"""The request bodies in OpenAPI's terms. Routes give these constants as `openapi_extra`."""

from typing import Any

from app.callbacks.addresses import URL_LENGTH
from app.intake.handling import TOP_PRIORITY
from solver.model.cones import CONE_KINDS
from solver.model.problem import MATRICES, VECTORS
from solver.model.settings import Settings
from solver.model.start import WarmStart
from solver.model.weights import DEFAULTS
from solver.readers.json_arrays import PACKED_KEYS, TRIPLET_KEYS
from solver.readers.matrices import LIMITS
from solver.readers.submission import NAME_LENGTH

Schema = dict[str, Any]

_NUMBER: Schema = {"type": "number"}
_NULL: Schema = {"type": "null"}
_NAME: Schema = {"type": ["string", "null"], "maxLength": NAME_LENGTH, "description": "A label."}
_NAMES: Schema = {"type": ["array", "null"], "items": {"type": "string"}}
_HANDLING: Schema = {
    "priority": {
        "type": ["integer", "null"],
        "minimum": -TOP_PRIORITY,
        "maximum": TOP_PRIORITY,
        "description": "Orders this key's own queue, higher first. The default is 0.",
    },
    "callback_url": {
        "type": ["string", "null"],
        "maxLength": URL_LENGTH,
        "description": "Gets a signed POST at the end. It must be under IQP_CALLBACK_URLS.",
        "example": "",
    },
}
_TOY = {
    "Q": [[1, 0], [0, 1]],
    "q": [0, 0],
    "A": [[1, 1], [0, 1], [-1, 0], [0, -1]],
    "l": [0.65, -0.1, -0.85, -0.8],
}
_MEANINGS = {
    "Q": "The whole symmetric matrix of ½xᵀQx, not one triangle.",
    "q": "The linear cost. Its length is the number of variables.",
    "A": "The rows of l ≤ Ax ≤ u.",
    "l": "Lower limits of Ax.",
    "u": "Upper limits of Ax.",
    "C": "The rows of Cx = d.",
    "d": "The right side of Cx = d.",
    "lb": "Lower bounds of x. Variables are free unless bounded.",
    "ub": "Upper bounds of x.",
}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _optional(name: str, description: str | None = None) -> Schema:
    return {"anyOf": [_ref(name), _NULL]} | ({"description": description} if description else {})


def _list(items: Schema, **rules: Any) -> Schema:
    return {"type": "array", "items": items, **rules}


def _object(description: str, properties: Schema, *required: str) -> Schema:
    schema = {"type": "object", "description": description, "properties": properties}
    return (
        schema | {"additionalProperties": False} | ({"required": [*required]} if required else {})
    )


def _vector(entry: Schema, description: str) -> Schema:
    return {
        "description": f"{description} One value stands for all; one row or column also passes.",
        "anyOf": [_list(entry), entry, _list(_list(entry))],
    }


def _field(key: str) -> Schema:
    kind = "Limits" if key in LIMITS else "Vector" if key in VECTORS else "Matrix"
    return _optional(kind, _MEANINGS[key])


def _rows(key: str) -> Schema:
    row = _ref("Limits" if key in LIMITS else "Vector")
    return {"anyOf": [_list(row, minItems=1), _ref("PackedMatrix"), _NULL]}


def _matrices(key: str) -> Schema:
    return {
        "description": f"For each member its whole matrix, or the values that the problem's {key} "
        "stores, by columns and within a column by rows.",
        "anyOf": [
            _list(_list(_list(_NUMBER)), minItems=1),
            _list(_list(_NUMBER), minItems=1),
            _ref("PackedMatrix"),
            _ref("PackedMatrices"),
            _NULL,
        ],
    }


def _json_body(name: str, example: Any, *, required: bool = True) -> Schema:
    content = {"application/json": {"schema": _ref(name), "example": example}}
    return {"requestBody": {"required": required, "content": content}}


JOB = _json_body("JobRequest", {"name": "toy", "problem": _TOY, "settings": {"backend": "direct"}})
BATCH = _json_body("BatchRequest", {"problems": [_TOY, _TOY | {"q": [1, 0]}]})
RESOLVE = _json_body(
    "ResolveRequest", {"update": {"q": [1, 0]}, "warm_start": True}, required=False
)
DERIVATIVES = _json_body("DerivativesRequest", {"vjp": {"x": [1, 0]}})
UPLOAD = {
    "requestBody": {
        "required": True,
        "content": {"multipart/form-data": {"schema": _ref("UploadForm")}},
    }
}


def components() -> dict[str, Schema]:
    """The schemas that the request bodies refer to, for `components.schemas`."""
    settings = Settings.model_json_schema()
    beside = {"name": _NAME, "settings": _optional("Settings"), **_HANDLING}
    start = {"warm_start": _optional("WarmStart")}
    member = {"description": "A Problem or a JobRequest. Anything else fails alone, as invalid."}
    changes = {key: _field(key) for key in (*VECTORS, *MATRICES)} | _curved_changes()
    changes["relax_weights"] = _optional("RelaxWeights", "These replace all the stored weights.")
    return {
        "Settings": settings,
        **_problem_schemas(),
        **_curved_schemas(),
        "WarmStart": _object(
            "A point to start from, such as an earlier result's. A vector left out is zeros.",
            {key: _optional("Vector") for key in WarmStart._fields},
        ),
        "JobRequest": _object(
            "One problem to solve.", {"problem": _ref("Problem"), **beside, **start}, "problem"
        ),
        "BatchRequest": {"anyOf": [_ref("ProblemsRequest"), _ref("UpdatesRequest")]},
        "ProblemsRequest": _object(
            "Many problems. A member's own settings win over the batch's. It has no priority or "
            "callback_url of its own.",
            {
                "problems": _list(
                    {"anyOf": [_ref("Problem"), _ref("JobRequest"), member]}, minItems=1
                ),
                **beside,
            },
            "problems",
        ),
        "UpdatesRequest": _object(
            "One problem, solved once for each row of the updates.",
            {
                "problem": _ref("Problem"),
                "updates": _object(
                    "An entry for each member.",
                    {key: _rows(key) for key in VECTORS}
                    | {key: _matrices(key) for key in MATRICES},
                ),
                **beside,
            },
            "problem",
            "updates",
        ),
        "ResolveRequest": _object(
            "Changes to a stored job. Whatever is left out or null stays as it was.",
            {
                "update": {"anyOf": [_object("New data.", changes), _NULL]},
                **beside,
                "warm_start": {
                    "description": "true starts from the stored job's result.",
                    "anyOf": [{"type": "boolean"}, _ref("WarmStart"), _NULL],
                    "default": False,
                },
            },
        ),
        "DerivativesRequest": _derivatives_request(),
        "UploadForm": _upload_form(settings["properties"]),
    }


def _problem_schemas() -> dict[str, Schema]:
    index = {"type": "integer", "minimum": 0}
    shape = _list(index, minItems=2, maxItems=2)
    no_limit = {"type": "string", "pattern": r"^\s*[+-]?[iI][nN][fF]([iI][nN][iI][tT][yY])?\s*$"}
    weight = {"anyOf": [_NUMBER | {"exclusiveMinimum": 0}, _NULL, no_limit]}
    return {
        "Vector": _vector(_NUMBER, "Finite numbers."),
        "Limits": _vector(
            {"anyOf": [_NUMBER, _NULL, no_limit]},
            'null, "inf", "-inf" or a magnitude of 1e20 or more is no limit.',
        ),
        "SparseMatrix": _object(
            "Entries by zero-based row and column. Repeated entries add.",
            {
                "shape": shape,
                "row": _list(index),
                "col": _list(index),
                "data": _list(_NUMBER),
            },
            *TRIPLET_KEYS,
        ),
        "PackedMatrix": _object(
            "A dense matrix as little-endian float64 values, row by row, in base64.",
            {"shape": shape, "base64": {"type": "string", "contentEncoding": "base64"}},
            *PACKED_KEYS,
        ),
        "PackedMatrices": _object(
            "A dense matrix for each member, one after another, each as in a PackedMatrix.",
            {
                "shape": _list(index, minItems=3, maxItems=3),
                "base64": {"type": "string", "contentEncoding": "base64"},
            },
            *PACKED_KEYS,
        ),
        "Matrix": {
            "description": "A list of rows, a sparse or packed matrix, or a single row.",
            "anyOf": [
                _list(_list(_NUMBER)),
                _ref("SparseMatrix"),
                _ref("PackedMatrix"),
                _list(_NUMBER),
            ],
        },
        "RelaxWeights": _object(
            "What it costs to move each limit under the setting relax: one positive number, or one "
            "for each constraint. null may not move. By default bounds may not, and the rest "
            "weigh 1.",
            {key: {"anyOf": [_list(weight), weight]} for key in DEFAULTS},
        ),
        "Problem": _object(
            "Minimise (or maximise) ½xᵀQx + qᵀx + constant with l ≤ Ax ≤ u, Cx = d, lb ≤ x ≤ ub, "
            "and any cones and quadratic rows.",
            {key: _field(key) for key in _MEANINGS}
            | {
                "q": _ref("Vector") | {"description": _MEANINGS["q"]},
                "constant": {"type": ["number", "null"], "default": 0},
                "maximize": {"type": ["boolean", "null"], "default": False},
                "variable_names": _NAMES,
                "row_names": _NAMES | {"description": "The rows of A, then optionally those of C."},
                "cones": _optional("Cones"),
                "quadratic_rows": {"anyOf": [_list(_ref("QuadraticRow")), _NULL]},
                "relax_weights": _optional("RelaxWeights"),
            },
            "q",
        ),
    }


def _curved_schemas() -> dict[str, Schema]:
    return {
        "Cones": _object(
            "Mx + b, cut into blocks of these sizes, lies in a cone of each block's kind. A "
            "second_order block (t, u) has ‖u‖₂ ≤ t. An exponential block (x, y, z) has "
            "y·exp(x/y) ≤ z with y > 0, or is a limit of such points. A power block has "
            "|z| ≤ x^α·y^(1−α) with x, y ≥ 0. A semidefinite block is the upper triangle of "
            "a positive semidefinite matrix, by columns, with each entry off the diagonal "
            "times √2.",
            {
                "M": _ref("Matrix"),
                "b": _optional("Vector", "One entry for each row of M; zeros if left out."),
                "sizes": _list({"type": "integer", "minimum": 1}),
                "names": _NAMES | {"description": "One for each cone."},
                "kinds": {
                    "type": ["array", "null"],
                    "items": {"type": "string", "enum": [*CONE_KINDS]},
                    "description": "One for each cone; all second_order if left out.",
                },
                "powers": {
                    "type": ["array", "null"],
                    "items": _NUMBER | {"exclusiveMinimum": 0, "exclusiveMaximum": 1},
                    "description": "The α of each power cone, in order.",
                },
            },
            "M",
            "sizes",
        ),
        "QuadraticRow": _object(
            "½xᵀQx + qᵀx ≤ u, with Q positive semidefinite.",
            {
                "Q": _ref("Matrix"),
                "q": _optional("Vector", "Zeros if left out."),
                "u": _NUMBER,
                "name": {"type": ["string", "null"]},
            },
            "Q",
            "u",
        ),
    }


def _curved_changes() -> dict[str, Schema]:
    offsets = _object("New offsets for the stored cones.", {"b": _ref("Vector")}, "b")
    limit = _object("A new limit for the stored row at this place.", {"u": _NUMBER}, "u")
    return {
        "cones": {"anyOf": [_ref("Cones"), offsets, _NULL]},
        "quadratic_rows": {
            "description": "Whole rows replace all the stored ones. Or give {u} or null for each.",
            "anyOf": [_list(_ref("QuadraticRow")), _list({"anyOf": [limit, _NULL]}), _NULL],
        },
    }


def _derivatives_request() -> Schema:
    vector = {"anyOf": [_ref("Vector"), _ref("SparseMatrix"), _NULL]}
    matrix, number = _optional("Matrix"), {"type": ["number", "null"]}
    row = _object("Of one quadratic row.", {"Q": matrix, "q": vector, "u": number})
    loss = dict.fromkeys(WarmStart._fields, vector) | {"objective": number}
    change = dict.fromkeys(MATRICES, matrix) | dict.fromkeys(VECTORS, vector)
    change["cones"] = {"anyOf": [_object("Of the cones.", {"M": matrix, "b": vector}), _NULL]}
    change["quadratic_rows"] = {"anyOf": [_list({"anyOf": [row, _NULL]}), _NULL]}
    return _object(
        "Either vjp or jvp. What is left out is zero. A vector may be a sparse matrix of one row.",
        {
            "vjp": {"anyOf": [_object("A loss's gradient in the result.", loss), _NULL]},
            "jvp": {"anyOf": [_object("A change of the data.", change), _NULL]},
            "smoothing": number
            | {
                "minimum": 0,
                "description": "Differentiate where each dual times its slack is this.",
            },
            "name": _NAME,
            **_HANDLING,
        },
    )


def _upload_form(settings: dict[str, Schema]) -> Schema:
    file = {
        "type": "string",
        "format": "binary",
        "contentMediaType": "application/octet-stream",
        "description": "QPS/MPS, CPLEX LP, CBF, SDPA, JSON or .npz; plain, gzip, bzip2, xz or zip.",
    }
    # No defaults: an interactive client would send them, and override a JSON file's settings.
    fields = {
        key: {word: value for word, value in schema.items() if word != "default"}
        for key, schema in settings.items()
    }
    return _object(
        "A file and its settings. Letter case and spaces do not matter; an empty field is unset.",
        {
            "file": file,
            "name": _NAME,
            **_HANDLING,
            **fields,
            "settings": {"type": "string", "description": "Settings as JSON text.", "example": ""},
            "warm_start": {
                "type": "string",
                "description": "WarmStart as JSON text.",
                "example": "",
            },
        },
        "file",
    )
