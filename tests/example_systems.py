"""Systems with known answers, for the tests of the analyses."""

import numpy as np

import meanfield as mf

DEGREES = mf.Degrees(k1=20, k2=6)
TABLE_2 = mf.Degrees(k1=9.72, k2=3.51)
OSCILLATING = {"beta1": 0.05, "beta2": 1.5, "alpha1": 0.3, "alpha2": 0.3, "lam": 0.2, "rho": 0.2}
OSCILLATING |= {"sigma": 0.1, "p": 0.8, "gamma": 0.02, "b": 0.5, "mu": 0.03}


def written(equations, signed=(), time="continuous", **parameters):
    return mf.System.from_equations(equations, parameters, signed=signed, time=time)


def sis(**values):
    return mf.equations(mf.models.sis(), DEGREES).replace(**values)


def sis_endemic(R1, R2):
    """The roots in (0, 1] of (1 - I)(R1 + R2 I) = 1."""
    return sorted(root.real for root in np.roots([-R2, R2 - R1, R1 - 1]) if not root.imag and root.real > 0)


def hopf(r, cubic=-1.0):
    """The normal form: radius' = r radius + cubic radius³, and the angle turns at 2."""
    equations = {"x": "r*x - 2*y + c*x*(x**2 + y**2)", "y": "2*x + r*y + c*y*(x**2 + y**2)"}
    return written(equations, ("x", "y"), r=r, c=cubic)


def logistic(r):
    return written({"x": "r*x*(1 - x)"}, time="discrete", r=r)


def delayed_logistic(r):
    return written({"x": "r*x*(1 - y)", "y": "x"}, time="discrete", r=r)


class Ring(mf.System):
    """SIS on a ring whose nodes are alike, so that it has the mean field's equilibria at any size."""

    name, observables, transmission = "ring", ("prevalence",), "R1"

    def __init__(self, size, time="continuous", **parameters):
        self.size, self.time, self.parameters, self.infected = size, time, parameters, np.arange(size)

    def rhs(self, x):
        left, right, values = np.roll(x, 1), np.roll(x, 17), self.parameters
        return 0.1 * ((1 - x) * (values["R1"] * (left + right) / 2 + values["R2"] * left * right) - x)

    def observe(self, x):
        return {"prevalence": x.mean()}

    def start(self, initial):
        return np.full(self.size, float(initial["I"]))

    def disease_free(self):
        return np.zeros(self.size)

    def guesses(self):
        return [self.start({"I": share}) for share in (0.99, 0.01)]
