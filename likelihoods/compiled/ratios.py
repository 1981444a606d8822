"""Linearising ratios of sums of exponentials inside the compiled filter, and the adjoint.

For q = N / D, the slope is (∇N − q ∇D) / D. An entry e = exp(E · u) adds its weight times e to
a leg, and its weight times e E to that leg's slope. An option adds its value and slope to the
numerator, and one to the denominator, each times its weight.
"""

import math

from ..compiling import inlined
from ..options import OPTION, exchange
from .exponential import exponentiate
from .layout import Padded, Structure, Tape
from .vectors import Rows, prefetch, resized, total, zeros


@inlined
def _term(structure: Structure, k: int) -> tuple[int, int, int, int, int]:
    terms, at = structure.terms, 5 * k
    return terms[at], terms[at + 1], terms[at + 2], terms[at + 3], terms[at + 4]


@inlined
def add_ratios(system: Padded, structure: Structure, tape: Tape, t: int) -> None:
    """Add each observed series' ratios to its forecast and slope."""
    weights, exponents, entries = structure.weights, system.exponents, tape.entries
    first, point = structure.first_term[structure.regime[t]], system.points[t]
    curve = cursor = -1
    top = bottom = 0.0
    top_slope = bottom_slope = zeros(tape.slope)
    for k in range(first, structure.first_term[structure.regime[t] + 1]):
        start, stop, i, multiple, root = _term(structure, k)
        at, place = t * structure.series + i, t * structure.most_terms + k - first
        if math.isnan(structure.observed[at]):
            continue
        if start != curve:
            curve = cursor = start
            top = bottom = 0.0
            top_slope = bottom_slope = zeros(tape.slope)
        base = t * structure.most_entries - _term(structure, first)[0]
        prefetch(entries, base + cursor + structure.most_entries, stop - cursor)
        prefetch(tape.leg_slopes, 2 * (place + structure.most_terms), 2)
        for j in range(cursor, stop):
            entries[base + j] = total(exponents[j] * point)
        if root == OPTION:
            for j in range(cursor, stop, 3):
                e, size = base + j, weights[2 * j]
                gain, loss, d1, vega, sd = exchange(entries[e], entries[e + 1], entries[e + 2])
                entries[e], entries[e + 1], entries[e + 2] = gain, loss, d1
                tape.vegas[e], tape.vegas[e + 1] = vega, sd
                top += size * (gain + loss)
                bottom += weights[2 * j + 1]
                top_slope += (
                    resized(exponents[j] * gain + exponents[j + 1] * loss, top_slope) * size
                )
        else:
            exponentiate(entries, base + cursor, base + stop)
            for j in range(cursor, stop):
                upper = weights[2 * j] * entries[base + j]
                lower = weights[2 * j + 1] * entries[base + j]
                top, bottom, loading = top + upper, bottom + lower, resized(exponents[j], top_slope)
                top_slope += loading * upper
                bottom_slope += loading * lower
        ratio = top / bottom
        net_slope = top_slope - bottom_slope * ratio
        tape.legs[3 * place], tape.legs[3 * place + 1] = ratio, bottom
        tape.legs[3 * place + 2], cursor = cursor, stop
        tape.leg_slopes[2 * place], tape.leg_slopes[2 * place + 1] = net_slope, bottom_slope
        value, rate = (math.log(ratio) / root, 1 / (ratio * root)) if root > 0 else (ratio, 1.0)
        tape.forecast[at] += multiple * value
        tape.slope[at] += net_slope * (multiple * rate / bottom)


@inlined
def add_ratios_pullback(
    system: Padded,
    structure: Structure,
    tape: Tape,
    t: int,
    d_forecast: Rows,
    d_slope: Rows,
    d: Padded,
) -> None:
    """Pass derivatives in the forecasts and slopes on to the exponents and the point."""
    weights, exponents, entries = structure.weights, system.exponents, tape.entries
    first, point = structure.first_term[structure.regime[t]], system.points[t]
    curve, d_point = -1, d.points[t]
    d_top = d_bottom = 0.0
    d_top_slope = d_bottom_slope = zeros(d_slope)
    for k in range(structure.first_term[structure.regime[t] + 1] - 1, first - 1, -1):
        start, stop, i, multiple, root = _term(structure, k)
        if math.isnan(structure.observed[t * structure.series + i]):
            continue
        if start != curve:
            curve = start
            d_top = d_bottom = 0.0
            d_top_slope = d_bottom_slope = zeros(d_slope)
        # Through the quotient.
        place = t * structure.most_terms + k - first
        ratio, bottom = tape.legs[3 * place], tape.legs[3 * place + 1]
        rate = multiple * (1 / (ratio * root) if root > 0 else 1.0)
        d_net = d_slope[i] * (rate / bottom)
        along = total(d_net * tape.leg_slopes[2 * place])
        d_ratio = rate * d_forecast[i] - total(d_net * tape.leg_slopes[2 * place + 1])
        if root > 0:
            d_ratio -= along / ratio
        d_top += d_ratio / bottom
        d_bottom -= (along + d_ratio * ratio) / bottom
        d_top_slope += d_net
        d_bottom_slope -= d_net * ratio
        # Through the entries that this term was the first to need.
        resumed = int(tape.legs[3 * place + 2])
        base = t * structure.most_entries - _term(structure, first)[0]
        prefetch(entries, base + resumed - structure.most_entries, stop - resumed)
        prefetch(tape.leg_slopes, 2 * (place - structure.most_terms), 2)
        if root == OPTION:
            d_wide = resized(d_top_slope, point)
            for j in range(resumed, stop, 3):
                e, size = base + j, weights[2 * j]
                gain, loss, d1 = entries[e], entries[e + 1], entries[e + 2]
                vega, sd = tape.vegas[e], tape.vegas[e + 1]
                up, down = total(d_wide * exponents[j]), total(d_wide * exponents[j + 1])
                bend = (up - down) * vega / sd
                d_logs = (
                    (d_top + up) * gain + bend,
                    (d_top + down) * loss - bend,
                    (d_top * sd + up * (sd - d1) + down * d1) * vega,
                )
                d.exponents[j] += d_wide * (size * gain)
                d.exponents[j + 1] += d_wide * (size * loss)
                for row in range(3):
                    d.exponents[j + row] += point * (size * d_logs[row])
                    d_point += exponents[j + row] * (size * d_logs[row])
            continue
        for j in range(resumed, stop):
            upper = weights[2 * j] * entries[base + j]
            lower = weights[2 * j + 1] * entries[base + j]
            d_loading = d_top_slope * upper + d_bottom_slope * lower
            d_exponent = upper * d_top + lower * d_bottom
            d_exponent += total(d_loading * resized(exponents[j], d_loading))
            d.exponents[j] += resized(d_loading, point) + system.points[t] * d_exponent
            entries[base + j] = d_exponent
        for j in range(resumed, stop):  # apart, since all these rows would not fit the registers
            d_point += exponents[j] * entries[base + j]
    d.points[t] = d_point
