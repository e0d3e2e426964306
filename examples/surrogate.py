"""Train a surrogate of sir-macro on the standard box, and report its error on a separately seeded sweep."""

import tempfile
from pathlib import Path

import episweep
import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

BOX = Path(__file__).parent.parent / "sweeps" / "box.toml"
OUTCOMES = ["deaths", "peak_infected", "consumption_trough"]


def sweep(folder: str, method: str, seed: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    settings = {"sample.method": method, "sample.count": 32768, "sample.seed": seed}
    with episweep.run(BOX, Path(folder) / f"{seed}.h5", set=settings) as cube:
        data = episweep.training_data(cube, OUTCOMES)
        inputs = data.X.copy()
        epsilon = data.input_names.index("epsilon")
        inputs[:, epsilon] = np.log(inputs[:, epsilon])  # it was sampled on a log scale
        return inputs, data.y


with tempfile.TemporaryDirectory() as scratch:
    train_inputs, train_outcomes = sweep(scratch, "sobol", seed=1)
    test_inputs, test_outcomes = sweep(scratch, "random", seed=2)

surrogate = make_pipeline(StandardScaler(), PolynomialFeatures(5), LinearRegression())
predicted = surrogate.fit(train_inputs, train_outcomes).predict(test_inputs)
for name, truth, guess in zip(OUTCOMES, test_outcomes.T, predicted.T, strict=True):
    print(f"{name}: held-out R2 {r2_score(truth, guess):.6f}, largest error {np.abs(guess / truth - 1).max():.2%}")
