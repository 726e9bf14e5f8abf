import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import weibull_min

from dbn.physical import de_waard_milliams, paris


@pytest.mark.parametrize(("m", "ln_c"), [(1.5, -22), (2.0, -24), (2 + 1e-13, -24), (3.5, -32)])
def test_paris_solves_its_differential_equation(m, ln_c):
    def slope(_, depth):
        return 1.3 * np.exp(ln_c) * (1.1 * 60 * np.sqrt(np.pi * depth)) ** m

    expected = solve_ivp(slope, (0, 1e6), [0.7], rtol=1e-11, atol=1e-12).y[0, -1]
    grown = paris(
        0.7, ln_c=ln_c, m=m, stress=60, cycles=5e5, duration=2, geometry=1.1, rate_factor=1.3
    )
    assert grown == pytest.approx(expected, rel=1e-8)


def test_weibull_stress_ranges_act_as_their_mth_moment():
    equivalent = weibull_min(0.8, scale=20).moment(3) ** (1 / 3)
    spectrum = paris(1.0, ln_c=-21, ln_c_slope=-3, m=3, stress=20, stress_shape=0.8, cycles=1e6)
    assert spectrum == pytest.approx(paris(1.0, ln_c=-30, m=3, stress=equivalent, cycles=1e6))


def test_paris_at_its_extremes():
    grown = paris([0, 1, 1], ln_c=-20, m=3.5, stress=[60, 60, -5], cycles=1e6)
    assert grown.tolist() == [0, np.inf, 1]


def test_corrosion_rate_matches_the_logarithmic_form():
    fugacity = 0.02 * 80 * 10 ** (80 * (0.0031 - 1.4 / 320))
    rate = 0.4 * 10 ** (5.8 - 1710 / 320 + 0.67 * np.log10(fugacity))
    depth = de_waard_milliams(
        2.0, temperature=320, pressure=80, model_factor=0.4, co2_fraction=0.02, duration=0.25
    )
    assert depth == pytest.approx(2 + rate / 4)
