import { figure, percent, tidy } from "../format.js";
import { BARS } from "../results/colours.js";
import { bodyEnd, evenly, NO_SPREAD, pluck, roundUp } from "./grid.js";

const MOST_BARS = 90;

/** The unit of which all the quantiles are multiples, to the cent; 0 if they have none. */
function commonUnit(quantiles) {
  const cents = quantiles.map((value) => tidy(100 * Math.abs(value)));
  if (!cents.every(Number.isSafeInteger) || Math.max(...cents) > 1e11) return 0;
  const gcd = (a, b) => (b ? gcd(b, a % b) : a);
  return cents.reduce(gcd) / 100;
}

export const distribution = {
  id: "distribution",
  title: "Distribution",
  caption: "The probability that S falls in each interval.",

  async load(calls, { portfolio, method, moments, hasClaims, level, quantiles, total }) {
    const known = await quantiles();
    const [from, to] = [known.get(0.0005), bodyEnd(known)];
    if (!(to > from)) return NO_SPREAD;
    // On a lattice each bar must hold the same number of its points, or the bars show a pattern that is not there.
    const isLattice = new Set(known.values()).size > 3;
    const unit = isLattice ? commonUnit([...known.values()]) : 0;
    const width = unit ? tidy(unit * Math.ceil((to - from) / MOST_BARS / unit)) : roundUp((to - from) / MOST_BARS);
    const first = Math.max(Math.floor(from / width) - 1, hasClaims ? 0 : -Infinity);
    const last = Math.ceil(to / width);
    const edges = evenly(first * width + unit / 2, last * width + unit / 2, last - first + 1);

    const risk = await calls.post("value-at-risk", { portfolio, method, levels: [level] });
    const { results } = await calls.post("distribution", { portfolio, method, points: edges });
    const [lower, upper] = [edges.slice(0, -1), edges.slice(1)];
    const probability = lower.map((_, index) => Math.max(results[index].sf - results[index + 1].sf, 0));
    const nothing = moments.zero_probability;
    return {
      x: { label: total, values: lower.map((edge) => edge + width / 2), range: [edges[0], edges.at(-1)] },
      y: { label: "Probability", format: percent, tick: percent, range: [0, 1.05 * Math.max(...probability) || 1] },
      series: [{ label: "Probability", values: probability, colour: BARS, style: "bars" }],
      marks: [
        { x: moments.mean, label: "Mean" },
        { x: risk.results[0].value_at_risk, label: "VaR" },
      ],
      columns: { above: lower, up_to: upper, probability, cdf: pluck(results.slice(1), "cdf") },
      notes: [
        `Each bar is ${figure(width)} wide, and ${percent(results.at(-1).sf, 2)} lies beyond the last.` +
          (nothing >= 1e-4 ? ` P(S = 0) = ${percent(nothing)} is not drawn.` : ""),
      ],
    };
  },
};
