"""Every kind of cone implements the one interface."""

import ast
import inspect

import pytest

from solver.cones import kinds, product

DECLARED = {
    node.name: [argument.arg for argument in node.args.args[1:]]
    for node in ast.parse(inspect.getsource(product)).body
    if isinstance(node, ast.FunctionDef)
    and {"each_kind", "every_kind"} & {getattr(mark, "id", "") for mark in node.decorator_list}
}

WITH_NOTHING_TO_DO = {
    "nonnegative": {
        *("add_variables", "write_column", "write_own_columns"),
        *("to_frame", "from_frame", "reduce_rhs", "expand_step", "strays"),
    },
    "nonsymmetric": {
        *("add_variables", "write_own_columns", "sharpen", "snap"),
        *("find_slopes", "find_misfit", "mend_frozen_step", "off_centre"),  # fixed σ is refused
    },
    "semidefinite": {
        *("add_variables", "write_own_columns", "recentre", "centre_idle", "keep_trial"),
        *("find_slopes", "find_misfit", "mend_frozen_step", "off_centre"),
        *("guess_active", "impose", "project", "sharpen", "inspect", "revise", "snap"),  # no polish
    },
    "second_order": {"sharpen", "snap", "strays"},
}


@pytest.mark.parametrize("kind", kinds.KINDS)
def test_a_kind_has_each_operation_with_the_declared_arguments(kind):
    found = {name: kinds.implementation(kind, name) for name in DECLARED}
    assert {name for name in found if not found[name]} == WITH_NOTHING_TO_DO[kind]
    for name, function in found.items():
        if function:
            assert list(inspect.signature(function).parameters)[1:] == DECLARED[name], name
