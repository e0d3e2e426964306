"""Splits that do not leak, scaled inputs, and rows from all over a cube."""

import pickle
import warnings

import episweep
import numpy as np
import pytest
from episweep import _training

RANGES = {
    "mortality": {"distribution": "lognormal", "median": 0.003, "sigma": 0.3},
    "epsilon": {"from": 1e-6, "to": 1e-4, "scale": "log"},
}
SWEEP = {
    "model": "sir-macro",
    "grid": {"region": ["SP", "AM"], "alpha_other": {"from": 0.5, "to": 0.9, "count": 3}},
    "parameters": {"alpha_work": 0.2},
    "sample": {"count": 100, "ranges": RANGES},
    "output": {"paths": ["infected"], "derivatives": {"of": ["deaths"], "by": ["epsilon", "alpha_other"]}},
}


@pytest.mark.parametrize("method", ["sobol", "saltelli"])
def test_a_split_by_sample_has_no_draw_on_both_sides(method):
    cube = episweep.run(SWEEP, set={"sample.method": method})
    with pytest.warns(UserWarning, match="split_by='sample'"):
        leaky = episweep.training_data(cube, inputs="epsilon").split()
    assert np.intersect1d(*leaky[:2]).size > 0
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        data = episweep.training_data(cube, inputs="epsilon", split_by="sample")
        train, test, *_ = data.split()
        assert sorted(np.vstack([rows[0] for rows in data.batches(50, "test")])) == sorted(test)
        np.testing.assert_array_equal(
            episweep.training_data(cube, inputs="epsilon", split_by="scenario").split()[1], leaky[1]
        )
    assert np.intersect1d(train, test).size == 0 and 0.1 < len(test) / len(data) < 0.3
    with pytest.raises(episweep.InputError, match="'samples' is none"):
        episweep.training_data(cube, split_by="samples")


def test_inputs_are_scaled_by_the_sweeps_ranges_and_gradients_follow():
    cube = episweep.run(SWEEP, set={"sample.ranges.epsilon.to": 1e-3})
    plain = episweep.training_data(cube, gradients=True)
    data = episweep.training_data(cube, gradients=True, normalise=True, dtype="float32")
    assert {part.dtype for part in data} == {np.dtype("float32")}
    column = data.input_names.index
    epsilon, mortality = plain.X[:, column("epsilon")], np.log(plain.X[:, column("mortality")])
    np.testing.assert_allclose(data.X[:, column("epsilon")], (np.log10(epsilon) + 6) / 3, 1e-6)
    np.testing.assert_allclose(
        data.X[:, column("mortality")], (mortality - mortality.min()) / np.ptp(mortality), 0, 1e-6
    )
    assert set(data.X[:, column("alpha_other")]) == {0, 0.5}  # 0.9 is invalid, and still the range's end
    np.testing.assert_array_equal(data.normalise(plain.X), data.X)
    for name, factor in (("epsilon", epsilon * np.log(1000)), ("alpha_other", 0.4)):
        np.testing.assert_allclose(
            data.gradients[:, 0, column(name)], plain.gradients[:, 0, column(name)] * factor, 1e-6
        )


@pytest.mark.parametrize("source", ["file", "compressed", "overwritten", "selection"])
def test_any_row_of_a_large_cube_is_that_of_the_whole(source, monkeypatch):
    cube = episweep.run(SWEEP, compress=source == "compressed")
    given = cube.isel(sample=slice(None, None, -1)) if source == "selection" else "sweep.h5"
    options = {"outputs": ["deaths", "path_infected"], "normalise": True, "dtype": "float32"}
    whole = tuple(episweep.training_data(given, **options))
    monkeypatch.setattr(_training, "WINDOW_BYTES", 100)
    monkeypatch.setattr(_training, "COUNTED_BLOCK", 64)
    data = episweep.training_data(given, **options)
    if source == "overwritten":
        episweep.run(SWEEP, set={"sample.seed": 9}, force=True)
    for own in (data, data[0] and pickle.loads(pickle.dumps(data))):
        for index in (0, 199, 200, -1, slice(150, 260, 7), [390, 3], []):
            for found, expected in zip(own[index], whole, strict=True):
                np.testing.assert_array_equal(found, expected[index])
