import numpy as np
import pytest

from sovrates.data import OptionError
from sovrates.models.tips_default.stylised import (
    hedged_position,
    inflation_loadings,
    two_state_yields,
)

TERMS = {"loss": 0.3, "tips_loss": 0.5, "log_discount": -0.01, "default_price": 0.4}
TERMS |= {"inflation": 0.02, "inflation_on_probability": -0.1, "inflation_jump": 0.2}


def test_the_hedged_position_equals_the_papers_present_value():
    p, rho, star, c, (d1, d2), (r1, r2) = 0.1, 0.7, 0.5, 0.03, (0.99, 0.98), (0.995, 0.9876)
    b = (c / 2 * r1 + (1 + c / 2) * r2) / (c / 2 * d1 + (1 + c / 2) * d2)
    later = c / 2 * (d1 * b - r1) + rho * b * d2 - star * r2
    assert hedged_position(p, rho, star) == pytest.approx(
        p * (rho * b * d1 - star * r1 + (1 - p) * later)
    )
    assert hedged_position(0, rho, star) == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize("periods", [1, 7])
def test_independent_defaults_give_the_flat_curves_of_equations_30_to_37(periods):
    p, found = 0.02, two_state_yields(0.02, periods, **TERMS)
    assert found.nominal == pytest.approx(0.03 - 0.1 * p - np.log1p(p * np.expm1(0.2)))
    assert found.tips == pytest.approx(0.01 - np.log1p(p * (0.5 * np.exp(0.4) - 1)))
    first_order = 1e-5 * np.exp(0.4) * (0.5 - np.exp(-0.2) * 0.3)
    assert two_state_yields(1e-5, periods, **TERMS).ils_bei == pytest.approx(first_order, rel=1e-4)


def test_an_absorbing_default_gives_equation_49():
    p, n, k = 0.05, 6, np.arange(6)
    defaulted = (0.7 * np.exp(0.2)) ** (n - k) * np.exp(0.1 * (n - k - 1) * (1 - p)) * (1 - p) ** k
    price = np.exp(n * (-0.03 + 0.1 * p)) * (p * defaulted.sum() + (1 - p) ** n)
    assert two_state_yields(p, n, absorbing=True, **TERMS).treasury == pytest.approx(
        -np.log(price) / n
    )


def test_the_loadings_make_the_euler_rate_follow_the_taylor_rule():
    gamma, on_inflation, on_growth, rho_x, rho_l, kappa_c, phi_d, phi_l = (
        3,
        1.5,
        0.5,
        0.9,
        0.8,
        -0.05,
        -0.02,
        -0.1,
    )
    x, d, p = inflation_loadings(
        risk_aversion=gamma,
        taylor_inflation=on_inflation,
        taylor_growth=on_growth,
        growth_persistence=rho_x,
        probability_persistence=rho_l,
        consumption_on_default=kappa_c,
        growth_on_default=phi_d,
        growth_on_probability=phi_l,
    )
    rng = np.random.default_rng(0)
    growth, default, chance = 0.01, 0.3, 0.4  # Gaussian shocks would move only the constant
    jumps = rng.gamma(rng.poisson(chance, 2_000_000), 1.0)
    inflation = (
        x * (rho_x * growth + phi_d * default + phi_l * chance) + p * rho_l * chance + d * jumps
    )
    euler = -np.log(np.exp(-gamma * (growth + kappa_c * jumps) - inflation).mean())
    assert euler == pytest.approx(
        on_inflation * (x * growth + d * default + p * chance) + on_growth * growth, abs=1e-3
    )


def test_a_probability_above_one_is_refused():
    with pytest.raises(OptionError, match="probability must lie between 0 and 1"):
        two_state_yields(5)
