// Where the charts evaluate things.

import { tidy } from "../format.js";

export const NO_SPREAD = { absent: "S nearly always takes one value, so there is no curve to draw." };

export const evenly = (from, to, count) =>
  Array.from({ length: count }, (_, index) => tidy(from + ((to - from) * index) / (count - 1)));

export const geometrically = (from, to, count) =>
  evenly(Math.log(from), Math.log(to), count).map((power) => Number(Math.exp(power).toPrecision(3)));

/** The least of 1, 2 and 5 times a power of ten that is at least `width`. */
export function roundUp(width) {
  const power = 10 ** Math.floor(Math.log10(width));
  return tidy([1, 2, 5, 10].find((digit) => digit * power >= width) * power);
}

/** Round numbers that cover the range in at most about `count` steps. */
export function roundSteps(from, to, count) {
  const step = roundUp((to - from) / count);
  const [first, last] = [Math.floor(from / step), Math.ceil(to / step)];
  return evenly(first * step, last * step, last - first + 1);
}

/** Where the body of the distribution ends: at the 99.9% point, or sooner if a heavy tail would flatten the rest. */
export function bodyEnd(quantiles) {
  const [median, high, higher] = [0.5, 0.99, 0.999].map((level) => quantiles.get(level));
  return high > median && higher - median > 2 * (high - median) ? high : higher;
}

export const pluck = (rows, name) => rows.map((row) => row[name]);
