import numpy as np
import pytest

from thiele.interest.calibration.fit import fit_quietly
from thiele.interest.calibration.fit_options import Options
from thiele.interest.curves.curve import Curve


@pytest.fixture(scope="session")
def denmark(examples):
    """The bond prices of Ahmad and Bladt's example 4.1."""
    return Curve(*np.loadtxt(examples / "denmark-2003-12-31.csv", delimiter=",", skiprows=1).T)


@pytest.fixture(scope="session")
def fit():
    """`calibrate` with its warnings kept in the result."""
    return lambda curve, **keys: fit_quietly(curve, Options(**keys))


@pytest.fixture(scope="session")
def default_fit(fit, denmark):
    return fit(denmark)
