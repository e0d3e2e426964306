"""MATLAB's functions, subscripts, try and tables give what Octave 7.3 gives, also where their arguments are swept.

Each program leaves an array x. The literals are what Octave prints for [size(x), double(x(:))'].
"""

from pathlib import Path

import numpy as np
import pytest
from helpers import run_mod
from scipy.io import savemat

MOST = 14  # of those numbers


def run_program(code, k, sweep=""):
    """The cube, with a list of those numbers for each scenario as `x`, or None where it is invalid."""
    Path("program.m").write_text(f"{code}\nleft = [size(x), double(x(:))', zeros(1, {MOST})];\n")
    text = f"var y; model; y = 1; end;\nk = {k};\nprogram\n" + "".join(f"r{i} = left({i + 1});\n" for i in range(MOST))
    cube = run_mod(text, sweep + "".join(f'outcomes.z{i} = "r{i} + 0*k"\n' for i in range(MOST)), 1)
    if cube["refused"]:
        return cube
    rows = np.column_stack([np.ravel(cube[f"z{i}"]) for i in range(MOST)])
    return cube | {"x": [None if np.isnan(row[0]) else row[: 2 + int(row[0] * row[1])].tolist() for row in rows]}


# With k = 3.
FUNCTIONS = [
    ("x = mod([0.3 -0.3 0.9 -7 7 3]*k/3, [0.1 0.1 -0.3 -2 -2 0]);", [1, 6, 0, 0, 0, -1, -1, 3]),
    ("x = rem([0.3 5.5 -7]*k/3, [0.1 -2 2]);", [1, 3, 0, 1.5, -1]),
    ("x = [floor(log10(10^k)), log10(10^-k) == -k, ceil(log2(2^(26 + k))), isinf(log2(0*k))];", [1, 4, 3, 1, 29, 1]),
    ("x = [log1p(k*1e-20), log1p(-k*1e-9), expm1(k*1e-12)];",
     [1, 3, 2.9999999999999997e-20, -3.0000000045000002e-09, 3.0000000000045e-12]),
    ("x = [sinh(k*1e-10), tanh(k*1e-10), asinh(k*1e-10), atanh(k*1e-10)];", [1, 4, 3e-10, 3e-10, 3e-10, 3e-10]),
    ("x = [acos(1 - k*1e-12), asinh(-k*1e200), floor(cbrt(997 + k))];",
     [1, 3, 2.4495079739178636e-06, -462.3087780680372, 10]),
    ("x = [round(0.5 - k*2e-17), round(-k/2), fix(-k/2), ceil(-k/2)];", [1, 4, 0, -2, -1, -1]),
    ("x = [and(1, k), and(k, 1, 0), or(0, k - 3), or([1 0], 0), not(k - 3)];", [1, 6, 1, 0, 0, 1, 0, 1]),
    ("x = [max((k - 3)/(k - 3), 0.5), min([NaN k 4]), any([0 NaN*k]), isnan(prod([0 NaN*k]))];", [1, 4, 0.5, 3, 0, 1]),
    ("x = [numel(0:0.1:k/10), numel(1:k - 1e-11), numel(1e9:0.1:1e9 + k/10), numel(k:0:5), numel(k:k - 1)];",
     [1, 5, 4, 2, 4, 0, 0]),
    ("x = (0:0.1:k/10) == 0.3;", [1, 4, 0, 0, 0, 1]),
    ("x = linspace(0, 1, k + 2);", [1, 5, 0, 0.25, 0.5, 0.75, 1]),
    ("x = [int32(7)/int32(2), int32(7)/2*k, int32(-k + 0.5), int32(NaN*k)];", [1, 4, 4, 12, -3, 0]),
    ("x = [uint8(200) + 20*k, uint8(2) - k, -uint8(k), mod(uint8(7), k - 0.4), max(uint8(1), k - 0.4)];",
     [1, 5, 255, 0, 0, 1, 3]),
    ("x = int8([1 2 3]); x(2) = 50.5*k; x = x/2;", [1, 3, 1, 64, 2]),
    ("x = false(1, 3); x(k) = 0.5;", [1, 3, 0, 0, 1]),
    ("w = []; w(1:2) = k > 0; v = [7 8]; x = v(w);", [1, 2, 7, 7]),
    ("x = 7; x = x(x < k);", [0, 0]),
    ("x = [0.5 1.5]; x(1) = int8(k);", [1, 2, 3, 1.5]),
    ("x = [int8(100), k - 0.4, int16(300)];", [1, 3, 100, 3, 127]),
    ("x = [double(single(k)/7), single(k/30) == k/30];", [1, 2, 0.4285714328289032, 1]),
    ("x = [char(65), char([72 105]), 'a':'c', upper('d'), 200];", [1, 8, 65, 72, 105, 97, 98, 99, 68, 200]),
    ("x = char('a', '', 'bcd');", [3, 3, 97, 32, 98, 32, 32, 99, 32, 32, 100]),
    ("x = strvcat('a', '', 'bcd');", [2, 3, 97, 98, 32, 99, 32, 100]),
    ("n = char('a', 'bcd'); x = [numel(n), ischar(n), numel(deblank(n(1, :))), strmatch('bcd', n, 'exact')];",
     [1, 4, 6, 1, 1, 2]),
    ("x = ['ab'; 'cd']'; x(1) = 'z';", [2, 2, 122, 98, 99, 100]),
    ("x = [strrep('aaa', 'aa', 'b'), fullfile('a/', '', 'b'), strcat('c ', 'd')];",
     [1, 7, 98, 98, 97, 47, 98, 99, 100]),
    ("x = [sprintf('%d', 1.5), sprintf('%s', 65), sprintf('%3s', 'a'), num2str(-Inf)];",
     [1, 11, 49, 46, 53, 65, 32, 32, 97, 45, 73, 110, 102]),
    ("x = [ismember('a', 'abc'), strcmp({'a', 'b'}, {'a', 'c'}), isequal('a', 97), isnan(str2double('abc'))];",
     [1, 5, 1, 1, 0, 1, 1]),
    ("x = [size(max([])), size(find(0)), size(sum(zeros(3, 0))), size(diff(k))];", [1, 8, 0, 0, 0, 0, 1, 0, 0, 0]),
    ("x = 7; for x = 2:1, end", [1, 0]),
]  # fmt: skip


@pytest.mark.parametrize(("code", "octaves"), FUNCTIONS)
def test_functions(code, octaves):
    expected = pytest.approx(octaves, rel=1e-15, abs=0)
    assert run_program(code, 3)["x"][0] == expected
    assert run_program(code, 2, "grid.k = [3, 2]\n")["x"][0] == expected


# With k = 1, and with k = 4.
SUBSCRIPTS = [
    ("x = zeros(1, 6); x(1, k:k+1) = [7 8];", [1, 6, 7, 8, 0, 0, 0, 0], [1, 6, 0, 0, 0, 7, 8, 0]),
    ("x = zeros(3, 2); x(2:k, :) = 1;", [3, 2, 0, 0, 0, 0, 0, 0], [4, 2, 0, 1, 1, 1, 0, 1, 1, 1]),
    ("x = zeros(2, 2); x(1:k, :) = repmat([1 2], k, 1);", [2, 2, 1, 0, 2, 0], [4, 2, 1, 1, 1, 1, 2, 2, 2, 2]),
    ("x = zeros(2, 3); x(:, k) = [5 6];", [2, 3, 5, 6, 0, 0, 0, 0], [2, 4, 0, 0, 0, 0, 0, 0, 5, 6]),
    ("x = 1:5; x(end-k+1:end) = -(1:k);", [1, 5, 1, 2, 3, 4, -1], [1, 5, 1, -1, -2, -3, -4]),
    ("x = 1:5; x(1:k:end) = 0;", [1, 5, 0, 0, 0, 0, 0], [1, 5, 0, 2, 3, 4, 0]),
    ("x = 1:5; x([1 k 2 k]) = [6 7 8 9];", [1, 5, 9, 8, 3, 4, 5], [1, 5, 6, 8, 3, 9, 5]),
    ("x = 1:5; w = x.^2; x(x > k) = w(x > k);", [1, 5, 1, 4, 9, 16, 25], [1, 5, 1, 2, 3, 4, 25]),
    ("x = 1:k; x(x > 1) = 0;", [1, 1, 1], [1, 4, 1, 0, 0, 0]),
    ("x = reshape(1:6, 2, 3); x = x([1 k; k 2]);", [2, 2, 1, 1, 1, 2], [2, 2, 1, 4, 4, 2]),
    ("x = 1:5; x(1:k) = [];", [1, 4, 2, 3, 4, 5], [1, 1, 5]),
    ("x = reshape(1:10, 5, 2); x(k, :) = [];", [4, 2, 2, 3, 4, 5, 7, 8, 9, 10], [4, 2, 1, 2, 3, 5, 6, 7, 8, 10]),
    ("x = [1; 2]; x(k) = 7;", [2, 1, 7, 2], [4, 1, 1, 2, 0, 7]),
    ("x = [zeros(1, k), ones(1, 5 - k)];", [1, 5, 0, 1, 1, 1, 1], [1, 5, 0, 0, 0, 0, 1]),
    ("v = 1:5; x = [sum(v(1:k)), mean(v(k:end)), max(v(1:k)), v(1:k)*v(1:k)'];",
     [1, 4, 1, 3, 1, 1], [1, 4, 10, 4.5, 4, 30]),
    ("x = fliplr(cumsum(diff((0:k).^2)));", [1, 1, 1], [1, 4, 16, 9, 4, 1]),
    ("x = (1:k)'*[1 2];", [1, 2, 1, 2], [4, 2, 1, 2, 3, 4, 2, 4, 6, 8]),
    ("x = [find((1:5) > k, 1), find((1:5) <= k, 2, 'last')];", [1, 2, 2, 1], [1, 3, 5, 3, 4]),
    ("c = {1, [2 3], 4, [5 6 7]}; x = c{k};", [1, 1, 1], [1, 3, 5, 6, 7]),
    ("c = {1, 2, 3, 4}; c{k} = 9; c(5 - k) = {8}; c{k}(2) = 7; x = [c{:}];",
     [1, 5, 9, 7, 2, 3, 8], [1, 5, 8, 2, 3, 9, 7]),
    ("s.v = zeros(1, 4); s.v(1, k) = 2; x = s.v;", [1, 4, 2, 0, 0, 0], [1, 4, 0, 0, 0, 2]),
    ("x = zeros(1, 6); for t = k:2*k, x(t) = t; end", [1, 6, 1, 2, 0, 0, 0, 0], [1, 8, 0, 0, 0, 4, 5, 6, 7, 8]),
    ("x = []; for t = 1:k, x(end + 1) = t^2; end", [1, 1, 1], [1, 4, 1, 4, 9, 16]),
    ("x = 0; for t = 1:k, for u = 1:t, x = x + u; end, end", [1, 1, 1], [1, 1, 20]),
    ("v = 1:3; x = k <= 3 && v(k) > 0;", [1, 1, 1], [1, 1, 0]),
    ("v = 5:7; if k <= 3, x = v(k); else x = [0 0]; end", [1, 1, 5], [1, 2, 0, 0]),
]  # fmt: skip


@pytest.mark.parametrize(("code", "at_1", "at_4"), SUBSCRIPTS)
def test_swept_subscripts(code, at_1, at_4):
    assert run_program(code, 2, "grid.k = [1, 4]\n")["x"] == [at_1, at_4]


@pytest.mark.parametrize(
    "code",
    [
        "x = 1:3; x(k/2) = 1;",
        "x = 1:3; x = x(k);",
        "x = 1:3; x(1:k) = [1 2];",
        "x = ones(1, 3); x(numel(eye(k)) - 3) = 1;",
        "c = {1, 1, 1}; c{k} = 1; x = [c{:}];",
        "s.f2 = 1; s.f5 = 1; s.(sprintf('f%d', k)) = 1; x = s.f5;",
        "x = 1; v5 = 1; eval(sprintf('v%d = 2;', k)); x = v5;",
        "v5 = 1; clear(sprintf('v%d', k)); x = exist('v5');",
        "v = 1:3; try, unused = v(k); x = 1; catch, x = 2; end",
        "x = 1; assert(numel(eye(k)) == 4);",
    ],
)
def test_a_scenario_never_takes_the_files_own_subscript(code):
    """With k = 5, Octave stops or leaves another x than with k = 2."""
    cube = run_program(code, 2, "grid.k = [2, 5]\n")
    assert cube["status"].tolist() == [1, 2] and "changes_statements" in cube["said"]


@pytest.mark.parametrize(
    "failure",
    [
        "s = load('absent.mat');",
        "load absent;",
        "w = csvread('absent.csv');",
        "run('absent.m');",
        "error('my:name', 'no');",
        "assert(k > 5);",
        "w = unset + 1;",
        "disp(unset);",
        "v = 1:2; w = v(k);",
        "v = 1:2; v(0) = 1;",
        "x(2:3) = [1 2 3];",
        "s.a = 1; w = s.b;",
        "w = [1 2] + [1 2 3];",
        "w = [1 2; 3];",
        "f = @(v) v(9); w = f(1);",
        "for t = 1:3, if t == 2, error('no'); end, end",
        "try, error('inner'); catch problem, rethrow(problem); end",
    ],
)
def test_an_error_leads_to_the_catch_with_what_came_before_it(failure):
    assert run_program(f"try, x = 1; {failure} x = 5; catch problem\n x = x + 10; end", 3)["x"] == [[1, 1, 11]]


def test_a_try_that_does_not_fail_skips_its_catch():
    assert run_program("try, disp(k); error(''); x = 1; catch, x = 2; end", 3)["x"] == [[1, 1, 1]]
    assert run_program("eval('x = 1;', 'x = 2;'); eval('x = unset;', 'x(2) = 3;');", 3)["x"] == [[1, 2, 1, 3]]


@pytest.mark.parametrize(
    ("doubtful", "message"),
    [
        ("w = chol([1 2; 2 1]);", "whether the statement at m.mod:3 fails"),
        ("pkg load statistics;", "whether the statement at m.mod:3 fails"),
        ("f = fopen('made.csv', 'w'); w = csvread('made.csv');", "fopen may have written"),
        ("w = besselj(0, 1);", "besselj"),
        ("w = computer;", "computer"),
    ],
)
def test_a_try_is_refused_where_it_matters_and_cannot_be_told(doubtful, message):
    cube = run_mod(f"var y; parameters a;\nmodel; y = a; end;\ntry, {doubtful} x = 1; catch, x = 2; end\na = x;", "", 1)
    assert cube["refused"] and message in cube["said"]


def test_a_try_that_cannot_be_told_is_harmless_where_it_does_not_matter():
    assert run_program("x = 3; try, w = chol([1 2; 2 1]); catch, w = 0; end", 3)["x"] == [[1, 1, 3]]


def test_how_far_a_try_came_before_its_error_may_not_be_known():
    text = "var y; parameters a;\nmodel; y = a; end;\nx = 1; try, w = chol(-1); x = 2; error('no'); catch, end\na = x;"
    assert "rests on chol" in run_mod(text, "", 1)["said"]


def test_a_parameters_own_assignment_can_fail_in_a_try():
    text = "var y; parameters a;\nmodel; y = a; end;\ntry\n a = unset;\ncatch\n a = 2;\nend\n"
    assert run_mod(text, "", 1)["path_y"].tolist() == [2]


@pytest.mark.parametrize(
    ("text", "call", "octaves"),
    [
        (",1,2\n3,,\n\n4\n", "csvread('t')", [3, 3, 0, 3, 4, 1, 0, 0, 2, 0, 0]),
        ("1, 2 ,\r\n , 3,+4\r\n", "csvread('t')", [2, 3, 1, 0, 2, 3, 0, 4]),
        ("1;;2\n3;4;5\n", "dlmread('t')", [2, 3, 1, 3, 0, 4, 2, 5]),
        ("1\t\t2\n 3\t4\t5\n", "dlmread('t')", [2, 3, 1, 3, 2, 4, 0, 5]),
        ("1\t\t2\n 3\t4\t5\n", r"dlmread('t', '\t')", [2, 3, 1, 3, 0, 4, 2, 5]),
        ("a,b\nc,2\nd,4\n", "csvread('t', 1, 1)", [2, 1, 2, 4]),
    ],
)
def test_empty_cells_of_a_table(text, call, octaves):
    Path("t").write_bytes(text.encode())
    assert run_program(f"x = {call};", 3)["x"] == [octaves]


def test_a_mat_file_keeps_its_integer_types_and_its_matrices_of_letters():
    savemat("data.mat", {"n": np.int32(7), "share": np.float32(0.1), "names": ["a  ", "bcd"]})
    code = "load data; x = [double(n/2), double(share*k), size(names)];"
    assert run_program(code, 3)["x"] == [[1, 4, 4, 0.30000001192092896, 2, 3]]
