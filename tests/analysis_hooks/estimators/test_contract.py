"""What every estimator promises to someone who uses it alone with scikit-learn."""

import importlib
import inspect
import pickle
import pkgutil

import numpy as np
import pytest
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from analysis_hooks import estimators
from tests.analysis_hooks.estimators.examples import mixed_covariances, mixed_epochs, random_signs

N = 24
SIGNS = random_signs(N)
INPUTS = {
    "BandPowers": mixed_epochs(N, samples=256)[:, 0],
    "CSP": mixed_covariances(N, 3),
    "ChannelSynchrony": mixed_epochs(N),
    "Covariances": mixed_epochs(N),
    "GeodesicInterpolator": mixed_covariances(N),
    "GreyAssociation": mixed_epochs(N) ** 2,
    "PairedCSP": mixed_covariances(N, 2, 3),
    "PairedERD": mixed_epochs(N, 2, samples=5),
    "PeakLag": mixed_epochs(N),
    "RankingSVM": mixed_epochs(N, channels=2, samples=5),
    "RidgeRegression": mixed_epochs(N)[:, 0],
    "TangentSpace": mixed_covariances(N),
}
REQUIRED = {"BandPowers": {"rate_hz": 128}}
CLASSES = {
    name: found
    for module in pkgutil.iter_modules(estimators.__path__, f"{estimators.__name__}.")
    for name, found in inspect.getmembers(importlib.import_module(module.name), inspect.isclass)
    if issubclass(found, BaseEstimator) and found.__module__ == module.name
}


@pytest.fixture(params=sorted(CLASSES))
def case(request):
    name = request.param
    return CLASSES[name](**REQUIRED.get(name, {})), INPUTS[name].copy()


def use(model, X):
    if hasattr(model, "interpolate"):
        return np.array([model.interpolate(0.2)] * len(X))
    return model.transform(X) if hasattr(model, "transform") else model.predict(X)


def test_fitting_changes_neither_the_parameters_nor_the_input(case):
    model, X = case
    parameters, given = model.get_params(), X.copy()
    assert model.fit(X, SIGNS) is model
    assert np.isfinite(use(model, X)).all()
    assert model.get_params() == parameters
    assert np.array_equal(X, given)


def test_a_clone_a_pickle_a_refit_and_lists_give_the_same(case):
    model, X = case
    expected = use(clone(model).fit(X.tolist(), SIGNS.tolist()), X.tolist())
    model.fit(X[::-2], SIGNS[::2]).fit(X, SIGNS)
    assert use(pickle.loads(pickle.dumps(model)), X) == pytest.approx(expected)


def test_a_trials_output_does_not_depend_on_the_trials_beside_it(case):
    model, X = case
    assert use(model.fit(X, SIGNS), X[:1]) == pytest.approx(use(model, X)[:1])


def test_an_unfitted_estimator_says_so_or_has_nothing_to_learn(case):
    model, X = case
    try:
        check_is_fitted(model)
    except NotFittedError:
        with pytest.raises(NotFittedError, match="not fitted yet"):
            use(model, X)
    else:
        assert use(model, X) == pytest.approx(use(clone(model).fit(X[:9], SIGNS[:9]), X))


def test_missing_values_are_refused(case):
    model, X = case
    X.flat[0] = np.nan
    with pytest.raises(ValueError, match=r"NaN|finite"):
        use(model.fit(X, SIGNS), X)


def test_a_wrong_shape_is_refused(case):
    model, X = case
    flat = X.reshape(N, -1)[:, 0]
    with pytest.raises(ValueError, match=r"shape|2D|dim"):
        use(model.fit(flat, SIGNS), flat)
