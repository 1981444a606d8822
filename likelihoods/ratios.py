"""Linearising ratios of sums of exponentials inside the compiled filter, and the adjoint.

For q = N / D, the slope is (∇N − q ∇D) / D. An entry e = exp(E · u) adds its weight times e to
a leg, and its weight times e E to that leg's slope. An option adds its value and slope to the
numerator, and one to the denominator, each times its weight.
"""

import math

import numpy as np

from .compiling import step
from .layout import Padded, Structure, Tape
from .options import OPTION, exchange
from .vectors import add, exponentiate, load, store, total, zeros


@step
def add_ratios(system: Padded, structure: Structure, tape: Tape, t: int) -> None:
    """Add each observed series' ratios to its forecast and slope."""
    terms, weights, exponents = structure.terms, structure.weights, system.exponents
    first, lanes = structure.first_term[structure.regime[t]], structure.lanes
    point = load(system.points, (t, 0), structure.wide)
    curve = cursor = -1
    top = bottom = 0.0
    top_slope = bottom_slope = zeros(lanes)
    for k in range(first, structure.first_term[structure.regime[t] + 1]):
        start, stop, i, root = terms[k, 0], terms[k, 1], terms[k, 2], terms[k, 4]
        if math.isnan(structure.observed[t, i]):
            continue
        if start != curve:
            curve = cursor = start
            top = bottom = 0.0
            top_slope = bottom_slope = zeros(lanes)
        base = terms[first, 0]
        for j in range(cursor, stop):
            tape.entries[t, j - base] = total(load(exponents, (j, 0), structure.wide) * point)
        if root == OPTION:
            for j in range(cursor, stop, 3):
                logs = tape.entries[t, j - base :]
                gain, loss, _, _ = exchange(logs[0], logs[1], logs[2])
                top += weights[j, 0] * (gain + loss)
                bottom += weights[j, 1]
                top_slope = top_slope + load(exponents, (j, 0), lanes) * (weights[j, 0] * gain)
                top_slope = top_slope + load(exponents, (j + 1, 0), lanes) * (weights[j, 0] * loss)
        else:
            exponentiate(tape.entries[t, cursor - base : stop - base])
            for j in range(cursor, stop):
                entry, loading = tape.entries[t, j - base], load(exponents, (j, 0), lanes)
                top += weights[j, 0] * entry
                bottom += weights[j, 1] * entry
                top_slope = top_slope + loading * (weights[j, 0] * entry)
                bottom_slope = bottom_slope + loading * (weights[j, 1] * entry)
        tape.resumed[t, k - first], cursor = cursor, stop
        tape.legs[t, k - first, 0], tape.legs[t, k - first, 1] = top, bottom
        store(tape.leg_slopes, (t, k - first, 0, 0), top_slope)
        store(tape.leg_slopes, (t, k - first, 1, 0), bottom_slope)
        ratio = top / bottom
        value, rate = (math.log(ratio) / root, 1 / (ratio * root)) if root > 0 else (ratio, 1.0)
        tape.forecast[t, i] += terms[k, 3] * value
        net_slope = top_slope - bottom_slope * ratio
        add(tape.slope, (t, i, 0), net_slope * (terms[k, 3] * rate / bottom))


@step
def add_ratios_pullback(
    system: Padded,
    structure: Structure,
    tape: Tape,
    t: int,
    d_forecast: np.ndarray,
    d_slope: np.ndarray,
    d: Padded,
) -> None:
    """Pass derivatives in the forecasts and slopes on to the exponents and the point."""
    terms, weights, exponents = structure.terms, structure.weights, system.exponents
    first, lanes = structure.first_term[structure.regime[t]], structure.lanes
    point = load(system.points, (t, 0), structure.wide)
    curve, d_point = -1, zeros(structure.wide)
    d_top = d_bottom = 0.0
    d_top_slope = d_bottom_slope = zeros(lanes)
    for k in range(structure.first_term[structure.regime[t] + 1] - 1, first - 1, -1):
        start, stop, i, root = terms[k, 0], terms[k, 1], terms[k, 2], terms[k, 4]
        if math.isnan(structure.observed[t, i]):
            continue
        if start != curve:
            curve = start
            d_top = d_bottom = 0.0
            d_top_slope = d_bottom_slope = zeros(lanes)
        # Through the quotient.
        bottom = tape.legs[t, k - first, 1]
        ratio = tape.legs[t, k - first, 0] / bottom
        bottom_slope = load(tape.leg_slopes, (t, k - first, 1, 0), lanes)
        net_slope = load(tape.leg_slopes, (t, k - first, 0, 0), lanes) - bottom_slope * ratio
        rate = terms[k, 3] * (1 / (ratio * root) if root > 0 else 1.0)
        d_net = load(d_slope, (i, 0), lanes) * (rate / bottom)
        d_ratio = rate * d_forecast[i] - total(d_net * bottom_slope)
        if root > 0:
            d_ratio -= total(d_net * net_slope) / ratio
        d_top += d_ratio / bottom
        d_bottom -= (total(d_net * net_slope) + d_ratio * ratio) / bottom
        d_top_slope = d_top_slope + d_net
        d_bottom_slope = d_bottom_slope - d_net * ratio
        # Through the entries that this term was the first to need.
        if root == OPTION:
            for j in range(tape.resumed[t, k - first], stop, 3):
                logs, size = tape.entries[t, j - terms[first, 0] :], weights[j, 0]
                gain, loss, d1, vega = exchange(logs[0], logs[1], logs[2])
                received, given = load(exponents, (j, 0), lanes), load(exponents, (j + 1, 0), lanes)
                up, down = total(d_top_slope * received), total(d_top_slope * given)
                sd = math.exp(logs[2])
                bend = (up - down) * vega / sd
                d_logs = (
                    (d_top + up) * gain + bend,
                    (d_top + down) * loss - bend,
                    (d_top * sd + up * (sd - d1) + down * d1) * vega,
                )
                add(d.exponents, (j, 0), d_top_slope * (size * gain))
                add(d.exponents, (j + 1, 0), d_top_slope * (size * loss))
                for row in range(3):
                    add(d.exponents, (j + row, 0), point * (size * d_logs[row]))
                    whole = load(exponents, (j + row, 0), structure.wide)
                    d_point = d_point + whole * (size * d_logs[row])
            continue
        for j in range(tape.resumed[t, k - first], stop):
            entry = tape.entries[t, j - terms[first, 0]]
            upper, lower = weights[j, 0] * entry, weights[j, 1] * entry
            d_loading = d_top_slope * upper + d_bottom_slope * lower
            d_exponent = upper * d_top + lower * d_bottom
            d_exponent += total(d_loading * load(exponents, (j, 0), lanes))
            add(d.exponents, (j, 0), d_loading)
            add(d.exponents, (j, 0), point * d_exponent)
            d_point = d_point + load(exponents, (j, 0), structure.wide) * d_exponent
    add(d.points, (t, 0), d_point)
