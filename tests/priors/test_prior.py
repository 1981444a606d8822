import numpy as np
import pymc as pm
import pytest

from sovrates.data import OptionError
from sovrates.priors.prior import Prior, revise

PRIORS = {
    "level": Prior("real", -1, 3, "", ""),
    "size": Prior("positive", (1, 2), (5, 30), "", "", "side", ("left", "right")),
    "aversion": Prior("capped", 1.5, 8, "", ""),
    "share": Prior("fraction", 0.5, 0.98, "", ""),
}


@pytest.mark.parametrize("name", PRIORS)
def test_pymcs_draws_have_the_stated_interval(name):
    prior = PRIORS[name]
    with pm.Model(coords={"side": ["left", "right"]}):
        draws = pm.draw(prior.variable(name), 4000, random_seed=0, mode="FAST_COMPILE")
    for end, share in zip(prior.interval, (0.05, 0.95), strict=True):
        np.testing.assert_allclose((draws < end).mean(axis=0), share, atol=0.012)


@pytest.mark.parametrize("name", PRIORS)
def test_pymcs_density_is_normal_on_the_unbounded_scale(name):
    prior = PRIORS[name]
    with pm.Model(coords={"side": ["left", "right"]}) as model:
        prior.variable(name)
    logp, (mean, sd) = model.compile_logp(mode="FAST_COMPILE"), prior.normal
    change = np.subtract(*(logp({model.value_vars[0].name: x}) for x in (mean + 2 * sd, mean)))
    assert change == pytest.approx(prior.log_density(prior.bound(mean + 2 * sd)).sum())
    assert change == pytest.approx(-2 * mean.size)


def test_priors_are_replaced_by_name_element_or_value():
    revised = revise(PRIORS, {"size[right]": (3, 4), "share": 1, "aversion": (10, 20)})
    assert revised["size"].interval.tolist() == [[1, 3], [5, 4]]
    assert revised["share"].fixed and revised["share"].median == 1
    assert 10 < revised["aversion"].median < 20
    assert PRIORS["size"].interval.tolist() == [[1, 2], [5, 30]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lvl": 1}, "no parameter 'lvl'.*level, size"),
        ({"size[up]": (1, 2)}, "no element 'up'.*left, right"),
        ({"size": (-1, 2)}, "between 0 and inf"),
        ({"size": 0}, "above zero"),
        ({"level": (2, 1)}, "lower end below"),
        ({"level": (1, 2, 3)}, "one number or a 90% interval"),
        ({"level": float("nan")}, "between"),
        ({"size[left]": 2}, "fixed only as a whole"),
    ],
)
def test_a_bad_prior_is_refused(changes, message):
    with pytest.raises(OptionError, match=message):
        revise(PRIORS, changes)
