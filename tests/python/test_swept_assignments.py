"""Sweeping a name equals editing the file. Where the file assigns it twice and that has two meanings, it asks."""

import numpy as np
import pytest
from helpers import run_mod

pytestmark = pytest.mark.usefixtures("interpreted")

MODEL = "var y z; parameters a b; model; y = a; z = b; end;\n"
DERIVATIVE = 'output.derivatives = { of = ["last_y", "last_z"], by = ["a"] }\n'


def a_and_b(statements, sweep):
    cube = run_mod(MODEL + statements, sweep, 2)
    assert not cube["refused"], cube["said"]
    return [cube["last_y"].tolist(), cube["last_z"].tolist()]


@pytest.mark.parametrize(
    "statements",
    [
        "a = 2; b = 10*a; a = 2;",
        "a = 2; b = 10*a;\nset_param_value('a', 2);",
        "a = 2; b = 10*a;\nM_.params(1) = 2;",
        "a = 2; b = 10*a; a = 7; a = 2;",
        "c = 1;\na = 2*c; b = 10*a; a = 2*c;",
        "a = 7; a = 2; b = 10*a;",
    ],
)
def test_a_value_that_is_stated_again_is_replaced_everywhere(statements):
    assert a_and_b(statements, "grid.a = [3, 4]") == [[3, 4], [30, 40]]


def test_so_it_is_in_a_table_and_in_a_derivative(tmp_path):
    (tmp_path / "rows.csv").write_text("a\n3\n4\n")
    assert a_and_b("a = 2; b = 10*a; a = 2;", 'table.file = "rows.csv"') == [[3, 4], [30, 40]]
    assert run_mod(MODEL + "a = 2; b = 10*a; a = 2;", DERIVATIVE, 2)["d_last_z_d_a"] == pytest.approx(10)


def test_so_it_is_for_a_name_that_is_not_declared():
    assert a_and_b("n = 2;\na = n;\nn = 2;\nb = 10*n;", "grid.n = [3, 4]") == [[3, 4], [30, 40]]


@pytest.mark.parametrize(
    "statements", ["a = 8; a = a/4; b = 1;", "a = 8; b = a; a = 2;", "a = 8;\nc = a;\na = c/4; b = 1;"]
)
@pytest.mark.parametrize(
    "sweep", ["grid.a = [3, 4]", "parameters.a = 3", 'derived.a = "3"', 'table.file = "rows.csv"', DERIVATIVE]
)
def test_two_values_that_both_count_are_a_question(statements, sweep, tmp_path):
    (tmp_path / "rows.csv").write_text("a\n3\n")
    cube = run_mod(MODEL + statements, sweep, 2)
    assert cube["refused"] and 'assignment.a = "first"' in cube["said"] and "'8'" in cube["said"]


def test_other_names_of_such_a_file_are_no_question():
    assert a_and_b("a = 8; a = a/4; b = 1;", "grid.b = [3, 4]") == [[2, 2], [3, 4]]


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ('assignment.a = "first"', [[3, 5], [120, 200]]),
        ('assignment.a = "last"', [[12, 20], [80, 80]]),
        ('assignment = "last"', [[12, 20], [80, 80]]),
        ('assignment.a = "all"', [[12, 20], [120, 200]]),
    ],
)
def test_the_answer_says_which_line_is_edited(answer, expected):
    assert a_and_b("a = 8; b = 10*a; a = a/4;", f"grid.a = [12, 20]\n{answer}") == expected


def test_the_last_assignment_alone_can_be_asked_for():
    assert a_and_b("a = 2; b = 10*a; a = 2;", 'grid.a = [3, 4]\nassignment = "last"') == [[3, 4], [20, 20]]


def test_a_derivative_by_the_first_assignment_goes_through_the_conversion():
    cube = run_mod(MODEL + "a = 8; b = 10*a; a = a/4;", DERIVATIVE + 'assignment.a = "first"', 2)
    np.testing.assert_allclose([cube["d_last_y_d_a"], cube["d_last_z_d_a"]], [0.25, 10])


def test_an_answer_for_an_unknown_name_is_refused():
    assert run_mod(MODEL + "a = 1; b = 1;", 'assignment.aa = "last"', 2)["refused"]


SOLVE = "simul(periods = 2);\n"


@pytest.mark.parametrize(
    ("statements", "b"),
    [
        (f"a = 1; b = 5;\nfor i = 1:3\nset_param_value('a', a + 1);\n{SOLVE}end\n", [5, 5]),
        (f"a = 1; b = 5; steady;\n{SOLVE}a = 1.5;\n{SOLVE}a = 2;\n", [5, 5]),
        ("a = 1; b = 5; steady; a = 2; steady;\n", [5, 5]),
        ("a = 1; b = 5; homotopy_setup; a, 2; end; steady;\n", [5, 5]),
        (f"a = 2; b = 10*a;\ngoal = a;\nfor i = 1:4\nset_param_value('a', goal*i/4);\n{SOLVE}end\n", [30, 40]),
    ],
)
def test_a_homotopy_is_swept_at_its_goal(statements, b):
    assert a_and_b(statements, "grid.a = [3, 4]") == [[3, 4], b]


def test_a_reform_between_two_steady_states_is_a_question():
    text = "var k; parameters s; s = 1; model; k = 0.5*k(-1) + s; end; steady; s = 2; endval; k = 1; end; steady;"
    assert "assignment.s" in run_mod(text, "grid.s = [3]", 2)["said"]
    np.testing.assert_allclose(run_mod(text, 'grid.s = [3]\nassignment.s = "last"', 2)["path_k"], [[4, 5]])
