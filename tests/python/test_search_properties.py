"""Searches give the known answers of generated_searches.py, however a problem is written and whatever its units.

For a longer run, EPISWEEP_PROBLEMS gives the number of problems in each family, and pytest's -rP shows the counts.
"""

import os
import zlib
from pathlib import Path

import numpy as np
import pytest
from generated_searches import FAMILIES, FORMS, PLAIN, SAMPLE
from helpers import run_mod, run_text

PROBLEMS = int(os.environ.get("EPISWEEP_PROBLEMS", 20))
SOLVED, INFEASIBLE = 1, 4
# A constraint is met to within a millionth of its terms, and an objective or a target is held to the same.
CLOSE = 1e-6
PRICE_CLOSE = 1e-3


def faults(family, form, scale, row, answer, found):
    """What is wrong with a scenario that is marked as solved or as infeasible."""
    if found["status"] != (INFEASIBLE if answer.nearest else SOLVED):
        yield f"status is {found['status']}"
        return
    expected, slack = {}, 0
    for name, (_, relation, right) in family.conditions.items():
        cap = row[right]
        # The rewritten side moves by this much for each unit of the plain one.
        stretch = row["unit"] * (form.value(2 * cap, cap) - form.value(cap, cap)) / cap
        terms = cap + abs(form.value(0, cap)) * row["unit"] / stretch
        if name in answer.prices:
            price, usual = answer.prices[name], abs(answer.objective) / cap
            slack += price * terms
            per_unit = row["worth"] / stretch
            expected[f"shadow_price_{name}"] = price * per_unit, PRICE_CLOSE * (price or usual) * per_unit
        if name in answer.nearest:
            sign = -1 if relation == "=" and form.is_swapped else 1
            nearest = sign * row["unit"] * form.value(answer.nearest[name], cap)
            expected[f"nearest_{name}"] = nearest, CLOSE * (terms + answer.nearest[name]) * stretch
    if not np.isnan(answer.objective):
        expected["objective"] = row["worth"] * answer.objective, CLOSE * row["worth"] * (abs(answer.objective) + slack)
    expected |= {name: (scale * value, CLOSE * scale) for name, value in answer.calibrated.items()}
    for name, (value, distance) in expected.items():
        if not abs(found[name] - value) <= distance:
            yield f"{name} is {found[name]:.10g}, not {value:.10g}"


def solve_rows(sweep, rows):
    """Each row's results. Where there are draws they share one choice, so the first stands for them all."""
    lines = [rows[0].keys(), *([repr(float(value)) for value in row.values()] for row in rows)]
    Path("rows.csv").write_text("".join(",".join(line) + "\n" for line in lines))
    cube = run_text(sweep, "--threads", "1")
    by_row = {name: values for name, values in cube.items() if values.shape[-1:] == (len(rows),)}
    return [{name: values[..., place].flat[0] for name, values in by_row.items()} for place in range(len(rows))]


def check(name, seed):
    family, random = FAMILIES[name], np.random.default_rng([seed, zlib.crc32(name.encode())])
    q = run_mod(PLAIN, SAMPLE + 'outcomes.drawn = "q"', 1)["q"] if family.criterion else None
    Path("m.mod").write_text(family.text())
    wrong, unsolved, count = [], [], 0
    for written, form in FORMS.items():
        scale = 1 if family.whole else 10.0 ** int(random.integers(-6, 7))
        rows, answers = family.problems(random, -(-PROBLEMS // len(FORMS)), q)
        count += len(rows)
        for row, answer, found in zip(rows, answers, solve_rows(family.sweep(form, scale), rows), strict=True):
            problem = f"{written}, with scale {scale:g} and { {key: float(value) for key, value in row.items()} }"
            if found["status"] not in (SOLVED, INFEASIBLE):
                unsolved.append(f"status {found['status']}, reason {found['reason']}: {problem}")
            elif said := list(faults(family, form, scale, row, answer, found)):
                wrong.append(f"{'; '.join(said)}: {problem}")
    print(f"{name}: {count} problems, {len(wrong)} wrong, {len(unsolved)} unsolved", *wrong, *unsolved, sep="\n")
    assert len(wrong) == 0
    assert len(unsolved) <= 0.01 * count


@pytest.mark.parametrize("name", FAMILIES)
def test_no_answer_is_wrong_and_99_in_100_are_found(name, interpreted):
    check(name, seed=0)


def test_the_same_holds_for_a_compiled_model():
    check("leads_capped_path", seed=1)
