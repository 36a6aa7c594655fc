import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso

from recsize.services.profiles.fista import solve_lasso


def solve(design, targets, penalty):
    gram = np.float32(design.T @ design / len(design))
    correlation = np.float32(design.T @ targets / len(design))
    start = np.zeros_like(correlation)
    tolerance = np.full(targets.shape[1], 3e-5, dtype=np.float32)
    return solve_lasso(lambda x: gram @ x, correlation, start + penalty / 2, start, tolerance)


def test_orthonormal_regressors_give_the_soft_threshold():
    targets = np.array([[6.0], [-2.0], [0.5], [0.0]])
    assert_allclose(solve(2 * np.eye(4), targets, 1.0), [[2.5], [-0.5], [0], [0]])


@settings(max_examples=30)
@given(
    seed=st.integers(0, 1000),
    rows=st.integers(10, 80),
    likeness=st.floats(0, 2),
    penalty=st.floats(0.02, 1),
)
def test_the_objective_is_that_of_scikit_learn(seed, rows, likeness, penalty):
    random = np.random.default_rng(seed)
    design = random.normal(size=(rows, 25)) + likeness * random.normal(size=(rows, 1))
    targets = design[:, :3] @ random.normal(size=(3, 4)) + random.normal(size=(rows, 4))
    lasso = Lasso(penalty / 2, fit_intercept=False, tol=1e-9, max_iter=10**6).fit(design, targets)

    def objective(x):
        return np.square(design @ x - targets).mean(axis=0) + penalty * abs(x).sum(axis=0)

    assert_allclose(objective(solve(design, targets, penalty)), objective(lasso.coef_.T), rtol=1e-4)
