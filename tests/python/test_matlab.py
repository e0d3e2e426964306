"""The MATLAB in a .mod file gives what MATLAB would, whichever parameter is swept."""

import math
from pathlib import Path

import numpy as np
import pytest
from helpers import cli, refusal, run_mod
from scipy.io import savemat
from scipy.optimize import brentq

DECAY = "var y; varexo e; parameters a;\na = 0.5;\nmodel; y = a*y(-1) + e; end;\n"
SWEPT = [0.5, 0.25, 0.8]

# Each leaves a number in x. The values are worked out by hand, as functions of a. Octave 7 gives the same.
PROGRAMS = [
    ("x = -a^2 + 2^-1 + 2^3^2;", lambda a: -(a**2) + 64.5),
    ("v = [1 -2, a - 1 , +3]; x = numel(v) + v(3);", lambda a: 3 + a),
    ("m = [1 2 ... the rest\n 3\n 4 5 a]'; x = m(end, end) + m(2, 1) + size(m, 1);", lambda a: a + 5),
    ("v = (1:4).^a; x = v*v';", lambda a: sum(k ** (2 * a) for k in range(1, 5))),
    ("v = 0.1:0.1:0.3; x = length(v) + length(5:1);", lambda a: 3),
    ("v = []; v(3) = a; v(end + 1) = 2; v(1) = []; x = sum(cumsum(v));", lambda a: 2 * a + 2),
    ("m = zeros(2); m(:, 3) = [a; 1]; x = sum(m(:)) + numel(m);", lambda a: a + 7),
    ("m = [a 1; 2 0]; z = m\\[1; 4]; w = inv(m); x = z(2) + w(1, 2);", lambda a: 1 - 2 * a + 0.5),
    ("[top, at] = max([0.3 a 0.1]); x = top + at;", lambda a: max(a, 0.3) + (2 if a > 0.3 else 1)),
    ("v = linspace(0, a, 5); x = mean(v(v >= 0)) + norm([3 4]);", lambda a: a / 2 + 5),
    ("v = ones(1, 4); v((1:4)/4 > a) = 0; x = sum(v);", lambda a: math.floor(4 * a)),
    ("v = 10*(1:4); x = v(ceil(4*a));", lambda a: 10 * math.ceil(4 * a)),
    ("v = zeros(1, 9); v(2:round(10*a)) = 1; x = sum(v);", lambda a: math.floor(10 * a + 0.5) - 1),
    ("if a > 0.6, x = 1; elseif a > 0.3 && a ~= 0, x = 2; else x = 3; end", lambda a: 1 + (a < 0.6) + (a < 0.3)),
    ("switch 'b'\n case {'a', 'b'}\n x = a;\n otherwise\n x = 0;\n end", lambda a: a),
    ("x = 0; for k = 1:9\n if k == 2, continue; end\n if k > 3, break, end\n x = x + a^k;\n end", lambda a: a + a**3),
    ("x = 1; change = 1;\n while change > 1e-13\n change = abs(x - sqrt(a + x)); x = sqrt(a + x);\n end",
     lambda a: 0.5 + math.sqrt(0.25 + a)),
    ("for step = [0:0.1:a, a]\n x = 2*step;\n end", lambda a: 2 * a),
    ("s.b.c = a; s.('d') = {1, 'two'}; x = s.b.c + length(s.d{2}) + isfield(s, 'b');", lambda a: a + 4),
    ("b = 2; f = @(z) a*z + b; b = 9; x = f(3);", lambda a: 3 * a + 2),
    ("eval(['q' num2str(12) ' = 2*a;']); x = eval(sprintf('q%d + %.1f', 12, 0.5));", lambda a: 2 * a + 0.5),
    ("x = M_.params(strmatch('a', M_.param_names, 'exact')) + get_param_by_name('a');", lambda a: 2 * a),
    ("x = mod(-1, 3) + rem(-4, 3) + round(-2.5) + fix(-1.5) + erf(a) + tanh(a);",
     lambda a: -3 + math.erf(a) + math.tanh(a)),
    ("x = interp1([0 1 2], [0 10 0], 2*a) + sum(kron([1 2], [1 a]));", lambda a: 10 - 10 * abs(2 * a - 1) + 3 + 3 * a),
    ("x = fzero(@(z) cos(z) - a*z, 3);", lambda a: brentq(lambda z: math.cos(z) - a * z, 0, 2)),
    ("z = fsolve(@(z) [z(1)*z(2) - a; z(1) - 4*z(2)], [1; 1]); x = z(1);", lambda a: 2 * math.sqrt(a)),
    ("kept = 3*a; save memo kept; clear kept; load memo; x = kept + exist('kept', 'var');", lambda a: 3 * a + 1),
]  # fmt: skip


def test_programs_follow_a_swept_parameter():
    text = DECAY + "".join(f"parameters p{k};\n{code}\np{k} = x;\n" for k, (code, _) in enumerate(PROGRAMS))
    outcomes = "".join(f'outcomes.x{k} = "p{k}"\n' for k in range(len(PROGRAMS)))
    cube = run_mod(text, f"grid.a = {SWEPT}\n{outcomes}", 2)
    for k, (code, expected) in enumerate(PROGRAMS):
        assert cube[f"x{k}"] == pytest.approx([expected(a) for a in SWEPT], rel=1e-11), code
    assert not Path("memo.mat").exists()


def pulse(size):
    return f"shocks; var e; periods 1; values ({size}); end;\n"


def first(cube):
    return cube["path_y"][..., 0].tolist()


def test_an_undeclared_number_can_be_swept_and_so_can_one_that_follows_from_it():
    text = DECAY + "base = 2;\nheight = 3*base;\n" + pulse("height")
    assert first(run_mod(text, "grid.base = [1, 5]", 2)) == [3, 15]
    assert first(run_mod(text, "grid.height = [1, 5]", 2)) == [1, 5]
    assert run_mod(text, 'grid.base = [1, 5]\noutcomes.z = "height / 3"', 2)["z"].tolist() == [1, 5]
    assert "base" in cli("models", "m.mod").stdout


def test_a_parameter_that_a_script_sets_flows_through_that_script():
    Path("values.m").write_text("a = 0.1;\nheight = 10*a;\n")
    assert first(run_mod(DECAY + "values\nset_param_value('a', a);\n" + pulse("height"), "grid.a = [0.2, 0.3]", 2)) == [
        2,
        3,
    ]


def test_a_line_that_starts_as_matlab_sets_no_parameter():
    cube = run_mod(DECAY + "x = 1; a = 0.9;\n" + pulse(1), "", 2)
    assert cube["path_y"].tolist() == [1, 0.5] and "only in MATLAB" in cube["said"]


def test_a_fixed_value_chooses_the_statements_and_a_swept_one_is_never_ignored():
    text = DECAY + "lockdown = 0;\n" + pulse(1) + "if lockdown\n" + pulse(7) + "end\n"
    assert first(run_mod(text, "parameters.lockdown = 1", 2)) == 7
    cube = run_mod(text, "grid.lockdown = [0, 1]", 2)
    assert cube["status"].tolist() == [1, 2] and "changes_statements" in cube["said"]


def test_a_swept_length_matters_only_where_it_is_used():
    unused = "unused = eye(round(10*a));\n"
    assert first(run_mod(DECAY + unused + pulse(1), "grid.a = [0.5, 0.85]", 2)) == [1, 1]
    assert run_mod(DECAY + unused + pulse("numel(unused)"), "grid.a = [0.5, 0.85]", 2)["status"].tolist() == [1, 2]


def test_a_swept_loop_has_room_for_twice_its_own_rounds_and_a_hundred():
    loop = "n = 6;\ntotal = 0;\nfor step = 1:n\n total = total + step;\nend\n"
    cube = run_mod(DECAY + loop + pulse("total"), "grid.n = [0, 9, 112, 113]", 2)
    assert cube["status"].tolist() == [1, 1, 1, 2] and first(cube)[:3] == [0, 45, 112 * 113 / 2]


def test_a_homotopy_of_a_swept_length_ends_at_its_last_value():
    loop = "simul(periods = 2);\ntotal = 0;\nfor step = 0:0.1:a\n total = total + 1;\n simul(periods = 2);\nend\n"
    assert first(run_mod(DECAY + loop + pulse("step"), "grid.a = [0.5, 0.85]", 2)) == pytest.approx([0.5, 0.8])
    assert run_mod(DECAY + loop + pulse("total"), "grid.a = [0.55, 0.85]", 2)["status"].tolist() == [1, 2]


@pytest.mark.parametrize(
    "edit",
    ["oo_.exo_simul(2:k+1, 1) = 1;", "oo_.exo_simul(2:k+1, :) = 1;", "for t = 1:k, oo_.exo_simul(t + 1) = 1; end"],
)
def test_swept_rows_of_dynares_own_array(edit):
    """Row 1 is period 0, and rows past the end would change the array's size."""
    text = DECAY + f"k = 2;\nperfect_foresight_setup(periods = 6);\n{edit}\nperfect_foresight_solver;"
    cube = run_mod(text, "grid.k = [0, 5, 7]")
    assert cube["status"].tolist() == [1, 1, 2] and cube["path_e"][:2].tolist() == [[0] * 6, [1] * 5 + [0]]


def test_a_swept_plan_of_shocks():
    text = DECAY + "k = 2;\nplan = zeros(1, 6);\nplan(1, k:k+1) = 1;\nshocks; var e; periods 1:6; values (plan); end;"
    cube = run_mod(text, "grid.k = [1, 5, 6]", 6)
    assert cube["status"].tolist() == [1, 1, 2]
    assert cube["path_e"][:2].tolist() == [[1, 1, 0, 0, 0, 0], [0, 0, 0, 0, 1, 1]]


def test_a_derivative_passes_through_an_exact_logarithm_and_a_maximum():
    """By hand: d log10(200a) / da = 1 / (a log 10), also at a power of 10."""
    sweep = 'grid.a = [0.5, 0.7]\noutcomes.z = "first(path_y)"\noutput.derivatives = { of = ["z"], by = ["a"] }'
    cube = run_mod(DECAY + pulse("max(log10(200*a), 0)"), sweep, 2)
    assert cube["d_z_d_a"] == pytest.approx([1 / (a * math.log(10)) for a in (0.5, 0.7)], rel=1e-12)
    assert "jump" not in cube["said"] and not cube["doubts"].any()


def test_a_path_is_found_in_another_letter_case():
    for folder in ("Parts", "Code", "Shared"):
        Path(folder).mkdir()
    Path("Parts/Decay.MOD").write_text(DECAY)
    Path("Code/Twice.M").write_text("function z = twice(x)\nz = 2*x;\n")
    Path("Code/Sum.m").write_text("function z = Sum(x)\nz = 0;\n")
    Path("Shared/Set_Up.m").write_text("base = 100;\n")
    Path("Parts/AÇÃO.csv").write_text("20\n")
    savemat("Parts/Data.MAT", {"height": 3.0}, appendmat=False)
    text = "@#include \"parts/decay.mod\"\naddpath('code');\nload parts\\data\nrun('set_up.m');\n"
    text += "more = csvread('PARTS/ação.csv');\nsave Memo more; more = 0; load memo\n"
    text += pulse("base + more + sum(twice(height))")
    assert first(run_mod(text, 'include = ["shared"]', 2)) == 126
    Path("Parts/DATA.mat").write_bytes(Path("Parts/Data.MAT").read_bytes())
    said = run_mod(text, 'include = ["shared"]', 2)["said"]
    assert "could mean 'DATA.mat' or 'Data.MAT'" in said


def test_the_files_own_error_makes_a_scenario_invalid():
    text = DECAY + "if a >= 1\n error('explosive');\nend\n" + pulse(1)
    cube = run_mod(text, "grid.a = [0.5, 2]", 2)
    assert cube["status"].tolist() == [1, 2] and "stopped_by_file" in cube["said"]
    assert "explosive" in run_mod(text, "parameters.a = 2", 2)["said"]


@pytest.mark.parametrize("compressed", [False, True])
def test_loaded_values_are_named_and_are_part_of_the_sweep(compressed):
    def save(height):
        data = {
            "par": {"path": np.array([[height], [2]], dtype=np.float32), "name": "x"},
            "keep": np.int16(0),
            "spare": 1j,
        }
        savemat("data.mat", data, do_compression=compressed)

    save(4)
    cube = run_mod(DECAY + "load data\na = keep;\nshocks; var e; periods 1:2; values (par.path); end;", "", 3)
    assert cube["path_y"].tolist() == [4, 2, 0] and "data.mat" in cube["said"] and "keep, par" in cube["said"]
    save(5)
    assert "s.h5" in refusal("run", "s.toml", "--resume")
    Path("data.mat").write_bytes(Path("data.mat").read_bytes()[:170])
    assert "cut short" in refusal("models", "m.mod")


def test_all_refusals_come_at_once_each_with_its_line():
    text = (
        DECAY.replace("+ e", "+ e + first + second")
        + "retune(a);\nsystem('touch made');\noptions_.ramsey_policy = 1;\nload absent\n"
    )
    said = run_mod(text, "", 2)["said"]
    for line, word in [
        (3, "first"),
        (3, "second"),
        (4, "retune"),
        (5, "system"),
        (6, "ramsey_policy"),
        (7, "absent.mat"),
    ]:
        assert any(f"m.mod:{line}:" in own and word in own for own in said.splitlines()), word
    assert not Path("made").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = max(eig([1 2; 3 4]));\n" + pulse("x"), "eig at m.mod:4"),
        ("simul(periods = 2);\nx = y(2);\n" + pulse("x"), "simulation = 1"),
        ("simul(periods = 2);\nif y(2) > 0\nset_param_value('a', 0.1);\nend\n", "solution of the solve"),
        ("disp(retune(a))\n", "retune"),
        ("x = 1; " + pulse("x"), "'shocks' means nothing. Give it a line of its own"),
        ("M_.lead_lag_incidence(1) = 0;\n", "cannot follow"),
        ("v = [1 2]; x = v(3);\n", "past the end"),
        ("while true\nend\n", "limit"),
        ("v = zeros(1e5);\n", "limit"),
        ("v = 1:1e300;\n", "limit"),
        ("c = {};\nfor k = 1:999\n c = {c};\nend\n", "limit"),
        ("f = @(g) g(g); x = f(f);\n", "limit"),
    ],
)
def test_what_could_matter_is_refused(text, message):
    cube = run_mod(DECAY + text, "", 2)
    assert cube["refused"] and message in cube["said"]


def test_what_cannot_matter_is_skipped_with_a_note():
    before = "tic; figure\nplot(rand(3), 'r--'); hold on\nunused = eig([1 2; 3 4]);\nshocks; var e; stderr 0.1; end;\n"
    cube = run_mod(DECAY + before + pulse(1) + "simul(periods = 2);\nretune(a); x = [1 2\nif y(1) >\n")
    assert cube["path_y"].tolist() == [1, 0.5]
    assert all(words in cube["said"] for words in ["tic, figure, plot, hold", "variances", "m.mod:10: the rest"])


def test_a_missing_file_is_no_obstacle_if_the_solve_never_uses_its_numbers():
    assert first(run_mod(DECAY + "earlier = load('absent.mat');\n" + pulse(1), "", 2)) == 1


def test_a_file_with_no_solve_is_run_to_its_end():
    assert first(run_mod(DECAY + "eval('x = 3;');\n" + pulse("x"), "parameters.horizon = 2")) == 3


def test_a_long_chain_of_assignments():
    names = [f"p{k}" for k in range(1998)]
    chain = "".join(f"{name} = {before} + 1;\n" for before, name in zip(["a", *names], names, strict=False))
    text = DECAY + f"parameters {' '.join(names)};\n" + chain + pulse(names[-1])
    assert first(run_mod(text, "grid.a = [0, 1]", 2)) == [1998, 1999]


def test_a_root_is_accepted_only_where_an_early_return_does_as_at_the_guess():
    Path("gap.m").write_text("function e = gap(z, a)\nif z < 0.3, e = 1e10; return; end\ne = z - a;\n")
    cube = run_mod(DECAY + "x = fsolve(@(z) gap(z, a), 1);\n" + pulse("x"), f"grid.a = {SWEPT}", 2)
    np.testing.assert_allclose(cube["path_y"][:, 0], [0.5, np.nan, 0.8])
    assert "no_root" in cube["said"]


def test_strings_in_double_quotes_stay_apart_and_compare_with_names():
    """By hand: two rounds, of which one finds a = 0.5. Octave would join the strings."""
    program = 'x = 0; for name = ["a" "zz"]\n x = x + 1 + sum(M_.params(M_.param_names == name)); end\n'
    assert run_mod(DECAY + program + pulse('x + sum(M_.param_names ~= "a")'), periods=2)["path_y"][0] == 2.5


def test_fsolve_keeps_to_the_root_that_is_near_its_guess():
    """At the guess no epidemic takes off, so the function is flat. Negative and huge rates give wild roots."""

    def gap(rate, target):
        susceptible, infected = 0.999, 0.001
        for _ in range(250):
            cases = rate * susceptible * infected
            susceptible, infected = susceptible - cases, infected / 2 + cases
        return 1 - susceptible - target

    Path("gap.m").write_text(
        "function e = gap(z, a)\ns = 0.999; i = 0.001;\n"
        "for t = 1:250\n n = (z(1) + z(2))*s*i; s = s - n; i = i/2 + n;\nend\ne = [1 - s - a; z(1)/z(2) - 2];\n"
    )
    text = DECAY + "z = fsolve(@(z) gap(z, a), [0.2; 0.1]); x = sum(z);\n" + pulse("x")
    cube = run_mod(text, "grid.a = { from = 0.1, to = 0.9, count = 81 }", 2)
    np.testing.assert_allclose(cube["path_y"][:, 0], [brentq(gap, 0.3, 1.5, (a,)) for a in cube["a"]], 1e-9)
