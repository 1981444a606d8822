import numpy as np
import pytensor.tensor as pt
import pytest

from sovrates.likelihoods.statespace import measure
from sovrates.pricing import instruments as quote
from sovrates.pricing.dynamics import advance, cumulant, stationary_point
from sovrates.pricing.preferences import Preferences, real_kernel
from sovrates.pricing.rates import tabulate

ROW = np.eye(7)
LOSS, PASS_THROUGH, MONTHS = 0.4, 0.3, 36
INTENSITY, CONVENIENCE = ROW[5] + 2e-4 * ROW[4], ROW[3]
BANK, COLLATERAL = 0.5 * ROW[3] + 2e-4 * ROW[6], 2 * ROW[3] + 0.5 * ROW[2]


def days(months):
    return months * 365.25 / 12


@pytest.fixture(scope="module")
def real(dynamics, evaluate):
    preferences = Preferences(2e-3, 4.0, 1.5)
    flow = real_kernel(cumulant(dynamics), stationary_point(dynamics), ROW[0], preferences)
    return type(flow)(*evaluate(list(flow)))


@pytest.fixture(scope="module", params=[False, True], ids=["market_value", "single_default"])
def market(dynamics, real, request):
    def build(intensity=INTENSITY, pass_through=PASS_THROUGH):
        spreads = map(pt.as_tensor, (intensity, CONVENIENCE, BANK, COLLATERAL))
        nominal = real.plus(tomorrow=-ROW[2])
        return quote.Market(
            cumulant(dynamics), nominal, *spreads, LOSS, pass_through, request.param
        )

    return build


@pytest.fixture(scope="module")
def price(dynamics, evaluate):
    def compute(rates, points):
        design, ratios = tabulate(cumulant(dynamics), [rates])
        design, exponents, weights = evaluate([design, ratios.exponents, ratios.weights])
        ratios = ratios._replace(exponents=exponents, weights=weights)
        return measure(design, ratios, np.zeros(len(points), int), points)

    return compute


@pytest.fixture(scope="module")
def paths(dynamics, point):
    rng, points = np.random.default_rng(0), [np.tile(point, (100_000, 1))]
    for _ in range(MONTHS):
        points.append(advance(dynamics, points[-1], rng))
    return np.array(points)


@pytest.fixture(scope="module")
def simulated(paths, real, market, price):
    """Each instrument's two legs, path by path, from its cash flows and simulated defaults."""

    def compound(log_flow):
        return np.exp(np.vstack([np.zeros(paths.shape[1]), np.cumsum(log_flow, axis=0)]))

    later, model = paths[1:], market()
    log_real = paths[:-1] @ real.today + later @ real.tomorrow
    log_nominal = log_real - later[..., 2]
    loss = LOSS * later @ INTENSITY
    treasury = compound(log_nominal - loss + later @ CONVENIENCE)
    loan = compound(log_nominal - PASS_THROUGH * loss - later @ BANK)
    discount = compound(log_nominal + later @ COLLATERAL)
    alive = compound(-later @ INTENSITY) > np.random.default_rng(1).random(paths.shape[1])
    inherits = np.ones(alive.shape, bool)
    if model.single_default:
        treasury, inherits = (
            compound(log_nominal + later @ CONVENIENCE) * (1 - LOSS * ~alive),
            alive,
        )
    # Future fixings need prices at future states. Those rest on the bill and LIBOR checked here.
    rates = [quote.zero(model, 1), quote.libor(model, 3), quote.libor(market(pass_through=0.0), 3)]
    bill, *libors = price(rates, paths[:-1].reshape(-1, 7)).T.reshape(3, MONTHS, -1)
    libor = np.where(inherits[:-1], *libors)
    share = PASS_THROUGH * np.repeat(inherits[:-1:12], 12, axis=0)
    rolled = compound(
        bill / 12 + paths[:-1] @ CONVENIENCE - (1 - share) * LOSS * (paths[:-1] @ INTENSITY)
    )
    defaulted = alive[:-3:3] & ~alive[3::3]
    one = np.ones(paths.shape[1])
    return {
        "real": (compound(log_real)[36], one),
        "nominal": (compound(log_nominal)[36], one),
        "zero_1m": (treasury[1], one),
        "zero_3y": (treasury[36], one),
        "cmt_3m": (1 - treasury[3], treasury[3] * days(3) / 365),
        "cmt_3y": (1 - treasury[36], treasury[6::6].sum(0) / 2),
        "bill_6m": (1 - treasury[6], one * days(6) / 360),
        "libor_3m": (1 - loan[3], loan[3] * days(3) / 360),
        "ois_6m": (discount[6] * (rolled[6] - 1), discount[6] * days(6) / 360),
        "ois_3y": (
            (discount[12::12] * (rolled[12::12] / rolled[:-12:12] - 1)).sum(0),
            discount[12::12].sum(0) * days(12) / 360,
        ),
        "irs_3y": ((discount[3::3] * libor[::3]).sum(0) * days(3) / 360, discount[6::6].sum(0) / 2),
        "cds_3y": (
            LOSS * (discount[3::3] * defaulted).sum(0),
            (discount[3::3] * (alive[3::3] + defaulted / 2)).sum(0) * days(3) / 360,
        ),
        # The contract with defaults settled in their own month, and exact accrual to mid-month.
        "cds_monthly": (
            LOSS * (discount[1:] * (alive[:-1] & ~alive[1:])).sum(0),
            (discount[3::3] * alive[3::3]).sum(0) * days(3) / 360
            + (days(np.arange(36) % 3 + 0.5) / 360) @ (discount[1:] * (alive[:-1] & ~alive[1:])),
        ),
    }


@pytest.fixture(scope="module")
def quotes(market, real, price, point):
    model = market()
    rates = {
        "real": quote.zero_yield(quote.Strip(real), 36),
        "nominal": quote.zero_yield(model.riskless, 36),
        "zero_1m": quote.zero(model, 1),
        "zero_3y": quote.zero(model, 36),
        "cmt_3m": quote.cmt(model, 3),
        "cmt_3y": quote.cmt(model, 36),
        "bill_6m": quote.bill(model, 6),
        "libor_3m": quote.libor(model, 3),
        "ois_6m": quote.ois(model, 6),
        "ois_3y": quote.ois(model, 36),
        "irs_3y": quote.irs(model, 36),
        "cds_3y": quote.cds(model, 36),
    }
    return dict(zip(rates, price(list(rates.values()), point[None])[0], strict=True))


ZEROS = {"real": 3, "nominal": 3, "zero_1m": 1 / 12, "zero_3y": 3}
OTHERS = ["cmt_3m", "cmt_3y", "bill_6m", "libor_3m", "ois_6m", "ois_3y", "irs_3y", "cds_3y"]


@pytest.mark.parametrize("name", [*ZEROS, *OTHERS])
def test_quote_equals_its_monte_carlo_price(quotes, simulated, name):
    top, bottom = simulated[name]
    rate = np.exp(-quotes[name] * ZEROS[name]) if name in ZEROS else quotes[name]
    value = top - rate * bottom
    assert abs(value.mean()) < 3.5 * value.std() / np.sqrt(len(value))


@pytest.mark.parametrize("name", ["ois_3y", "irs_3y"])
def test_monte_carlo_would_catch_a_day_count_slip(quotes, simulated, name):
    top, bottom = simulated[name]
    value = top - quotes[name] * 360 / 365 * bottom
    assert abs(value.mean()) > 7 * value.std() / np.sqrt(len(value))


def test_settling_defaults_quarterly_moves_cds_by_under_one_percent(simulated):
    quarterly, monthly = (
        simulated[name][0].mean() / simulated[name][1].mean() for name in ("cds_3y", "cds_monthly")
    )
    assert quarterly == pytest.approx(monthly, rel=0.01)


@pytest.mark.parametrize(("pass_through", "share"), [(0.0, -1.0), (1.0, 0.0)])
def test_credit_risk_reaches_the_ois_spread_only_without_pass_through(
    market, price, point, pass_through, share
):
    risky, safe = (market(level * ROW[6], pass_through) for level in (0.01 / 12, 0.0))
    spreads = [quote.ois(m, 60) - quote.cmt(m, 60) for m in (risky, safe)]
    change, premium = price([spreads[0] - spreads[1], quote.cds(risky, 60)], point[None])[0]
    assert premium == pytest.approx(LOSS * 0.01 * 360 / 365.25, rel=1e-3)
    assert change / premium == pytest.approx(share, abs=0.06)


def test_tenors_that_share_a_schedule_price_as_they_do_alone(market, price, point):
    model = market()
    rates = [f(model, months) for f in (quote.cds, quote.irs, quote.cmt) for months in (12, 36)]
    alone = [price([rate], point[None])[0, 0] for rate in rates]
    np.testing.assert_allclose(price(rates, point[None])[0], alone, rtol=1e-11)
