import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.conditional.op import ifelse
from pytensor.scan.utils import until

from sovrates.runtime import machine
from sovrates.runtime.elementwise import ELEMENTWISE
from sovrates.runtime.program import Program, compile_tree

SPARSE = np.array([[1.0, 0, 0, 2], [0, 0, 0, 0], [0, 1, 0, 0]])


def recursion(x, y):
    def advance(entry, before, last, running, weight):
        return pt.tanh(last @ weight + entry) - 0.3 * before, running * 0.9 + last, last.sum()

    results = pytensor.scan(
        advance,
        sequences=[x],
        outputs_info=[{"initial": x[:2], "taps": [-2, -1]}, y, None],
        non_sequences=[pt.outer(y, y)],
        return_updates=False,
    )
    return results[0] * results[1] + results[2][:, None]


GRAPHS = {
    "arithmetic": lambda x, y: (x + y + 1) * x * y / (2 + y**2) - pt.reciprocal(3 + x) - (-x),
    "functions": lambda x, y: (
        (pt.exp(x) + pt.log(abs(x)) + pt.log1p(pt.sqr(y)) + pt.sqrt(abs(y)) * pt.sign(x))
        + pt.tanh(x) * pt.sigmoid(y)
        + abs(x) ** y
        + pt.softplus(pt.identity(x))
        + pt.sin(x) * pt.cos(y)
        + pt.erfc(x) * pt.expm1(y)
        + pt.gammaln(abs(x))
    ),
    "conditions": lambda x, y: (
        pt.where((x > y) & (x <= 0.5) | ~(y >= 0), x, y**2)
        + (x < y).astype("float64")
        + pt.eq(x, x[0])
        + pt.neq(x, x[1]) * pt.maximum(x, y) * pt.minimum(x, 0.2)
        + pt.all(y > -1) * y
        + pt.isnan(pt.log(x))
    ),
    "untaken_nan": lambda x, y: (
        pt.where(pt.as_tensor(SPARSE) > 0, x, np.nan)[[0, 2], [3, 1]] * y[0]
    ),
    "products": lambda x, y: (x @ y)[:, None] * (SPARSE @ x.T) + pt.dot(x, SPARSE.T) + y @ y,
    "batched_product": lambda x, y: x.reshape((3, 2, 2)) @ y.reshape((2, 2)),
    "sums": lambda x, y: x.sum(0) * x.sum() + (x * SPARSE).mean(1)[0] + pt.cumsum(x * y, axis=1),
    "moves": lambda x, y: pt.concatenate([x.T[::-1, 1:], pt.diag(y), pt.stack([y, y]).T], axis=1),
    "indexing": lambda x, y: x[[0, 0, 2], [1, 1, 3]] * pt.diag(x[:, 1:]) * y[1],
    "updates": lambda x, y: x[1].set(y)[:, 0].inc(y[1:])[[0, 0, 2], [1, 1, 3]].inc(y[:3]),
    "empty": lambda x, y: x[:, :0] @ y[:0] + x[:0].sum() + x @ y,
    "unknown_ops": lambda x, y: pt.linalg.solve(x @ x.T, pt.erf(y[:3]), b_ndim=1) * x.max(),
    "moving_index": lambda x, y: x[:, pt.argmax(y)] * y[0],
    "scan": recursion,
    "ifelse": lambda x, y: ifelse(y.sum() > 0, x * y, pt.exp(x)) + ifelse(y[0] > 0, y, y[:2]).sum(),
    "mask": lambda x, y: (x[x > y] ** 2).sum() * y + x[:, y > 0].sum(axis=1).mean(),
    "masked_update": lambda x, y: x[x > 0].set(y[0]) * y[y < 0].inc(x[0][y < 0]),
    "moving_slice": lambda x, y: x[:, : pt.argmax(y) + 1].sum(axis=1) * y[1:],
    "while": lambda x, y: (
        x
        * pytensor.scan(
            lambda z: (z / 2, until(abs(z).max() < 0.1)),
            outputs_info=y,
            n_steps=9,
            return_updates=False,
        )[-1]
    ),
}

STEPS = [
    lambda a, b: a * b,
    lambda a, b: pt.tanh(a) - b[::-1],
    lambda a, b: ifelse(a[0] > b[1], a, b**2),
    lambda a, b: a + b[a > 0].sum(),
    lambda a, b: a[b > 0].set(b[b > 0] ** 2),
    lambda a, b: pt.sort(a) + pt.erf(b),
    lambda a, b: pt.special.softmax(a) * b.max(),
    lambda a, b: pt.linalg.cholesky(pt.outer(a, a) + np.eye(4)) @ b,
    lambda a, b: pt.linalg.solve(pt.outer(a, b) / 99 + 2 * np.eye(4), a, b_ndim=1),
    lambda a, b: pt.clip(a, -0.5, 0.5) * pt.cumprod(pt.cos(b)),
    lambda a, b: a[pt.argsort(b)] + pt.logaddexp(a, b),
]


def random_graph(seed):
    def build(x, y):
        rng, vectors = np.random.default_rng(seed), [x[0], x[1], x[2] * y]
        for step in rng.choice(len(STEPS), 6):
            vectors.append(STEPS[step](vectors[-1], vectors[rng.integers(len(vectors) - 1)]))
        return vectors[-1]

    return build


GRAPHS |= {f"random_{seed}": random_graph(seed) for seed in range(20)}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", GRAPHS)
def test_value_and_gradient_equal_pytensors_on_new_arguments(name):
    rng, inputs = np.random.default_rng(0), [pt.matrix(), pt.vector()]
    value = GRAPHS[name](*inputs)
    outputs = [value, *pt.grad(pt.sin(value).sum(), inputs)]
    program = Program(inputs, outputs, [rng.normal(size=(3, 4)), rng.normal(size=4)])
    reference = pytensor.function(inputs, outputs, mode="FAST_COMPILE")
    for _ in range(3):
        arguments = rng.normal(size=(3, 4)), rng.normal(size=4)
        for ours, theirs in zip(program(*arguments), reference(*arguments), strict=True):
            assert ours.shape == theirs.shape
            np.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=1e-13)


def test_the_graphs_above_use_every_elementwise_rule():
    values = [build(pt.matrix(), pt.vector()) for build in GRAPHS.values()]
    nodes = pytensor.graph.traversal.toposort(values)
    used = {type(node.op.scalar_op).__name__ for node in nodes if hasattr(node.op, "scalar_op")}
    assert set(ELEMENTWISE) <= used


def test_an_invalid_scale_has_zero_density_as_in_pymc():
    import pymc as pm

    scale = pt.vector(shape=(2,))
    program = Program([scale], [pm.logp(pm.Normal.dist(0, scale), np.zeros(2)).sum()], [np.ones(2)])
    assert program(np.ones(2))[0] == pytest.approx(-np.log(2 * np.pi))
    assert program(np.array([1.0, -1.0]))[0] == -np.inf
    assert not program.foreign


def test_an_ops_exception_reaches_the_caller():
    x = pt.vector()
    program = Program([x], [pytensor.raise_op.Assert("too small")(x, x[0] > 0)], [np.ones(2)])
    assert program.foreign
    with pytest.raises(AssertionError, match="too small"):
        program(np.zeros(2))


def test_threads_do_not_share_memory():
    x = pt.vector()
    program = Program([x], [pt.cumsum(pt.erf(pt.exp(x)))[-1]], [np.zeros(300)])
    arguments = np.random.default_rng(0).normal(size=(400, 300))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(program, arguments)) == [program(a) for a in arguments]


def test_another_shape_is_refused():
    run = compile_tree(lambda v: {"twice": (2 * v["x"], "label")}, {"x": np.zeros(2)})
    assert run({"x": np.ones(2)})["twice"][0].tolist() == [2, 2]
    with pytest.raises(ValueError, match="shape"):
        run({"x": np.ones(3)})


@pytest.mark.filterwarnings("ignore")
def test_a_singular_solve_gives_nan_and_no_error():
    matrix = pt.matrix(shape=(2, 2))
    program = Program([matrix], [pt.linalg.solve(matrix, np.ones(2), b_ndim=1)], [np.eye(2)])
    assert np.isnan(program(np.zeros((2, 2)))[0]).all()


def test_threads_do_not_see_each_others_solves():
    matrix, interval = pt.matrix(shape=(2, 2)), sys.getswitchinterval()
    program = Program([matrix], [pt.linalg.solve(matrix, np.ones(2), assume_a="sym")], [np.eye(2)])
    sizes = np.arange(1.0, 2001)
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(lambda size: program(size * np.eye(2))[0][0], sizes))
    finally:
        sys.setswitchinterval(interval)
    np.testing.assert_allclose(found, 1 / sizes)


def test_a_long_scan_needs_no_more_room_or_lists_for_what_it_forgets():
    x = pt.vector()

    def program(steps):
        path = pytensor.scan(
            lambda z: pt.tanh(z * z[::-1] + x), outputs_info=x, n_steps=steps, return_updates=False
        )
        return Program([x], [path[-1]], [np.ones(5)])

    short, long, start = program(20), program(200), np.linspace(-1, 0.5, 5)
    assert len(long.template) == len(short.template)
    assert len(long.code.left) == len(short.code.left)
    expected = start
    for _ in range(200):
        expected = np.tanh(expected * expected[::-1] + start)
    np.testing.assert_allclose(long(start)[0], expected, rtol=1e-12)


@pytest.mark.parametrize("stack", [(), (3,)])
@pytest.mark.parametrize("turned", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_large_products_go_to_blas_however_their_matrices_lie(stack, turned):
    rng, columns = np.random.default_rng(0), np.arange(30) % 7 > 0
    shapes = [(*stack, *s[:: 1 - 2 * t]) for s, t in zip([(40, 50), (50, 30)], turned, strict=True)]
    inputs = [pt.tensor(shape=shape) for shape in shapes]
    left, right = (x.mT if turn else x for x, turn in zip(inputs, turned, strict=True))
    outputs = [left @ right, left @ (right * columns)]
    outputs += pt.grad(sum(pt.sin(output).sum() for output in outputs), inputs)
    program = Program(inputs, outputs, [np.ones(shape) for shape in shapes])
    assert {call.name for call in program.calls} == {"dot"}
    arguments = [rng.normal(size=shape) for shape in shapes]
    expected = pytensor.function(inputs, outputs, mode="FAST_COMPILE")(*arguments)
    for ours, theirs in zip(program(*arguments), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-10)


def test_repeated_work_is_done_once():
    x = pt.matrix()

    def slots(*outputs):
        program = Program([x], outputs, [np.ones((50, 4))])
        filled = program.code.blocks[:, machine.SIZE].sum()
        return filled, program(np.arange(200.0).reshape(50, 4) / 200)

    alone, (whole,) = slots(pt.exp(x @ x[0]))
    both, (_, part) = slots(pt.exp(x @ x[0]), pt.exp(x[::-2] @ x[0]))
    assert both == alone
    assert part.tolist() == whole[::-2].tolist()
