import { bodyEnd, NO_SPREAD, pluck, roundSteps } from "./grid.js";

export const premium = {
  id: "premium",
  title: "Stop-loss premium",
  caption: "The net premium E[(S − d)+] for the total above a retention d.",

  async load(calls, { portfolio, method, moments, quantiles }) {
    if (moments.mean === null) return { absent: "The mean is infinite, and so is every premium." };
    const known = await quantiles();
    const [from, to] = [known.get(0.2), bodyEnd(known)];
    if (!(to > from)) return NO_SPREAD;
    const retention = roundSteps(from, to, 60);
    const { results } = await calls.post("stop-loss", { portfolio, method, retentions: retention });
    const values = pluck(results, "premium");
    return {
      x: { label: "Aggregate retention d", symbol: "d", values: retention },
      y: { label: "Net premium", range: [0, 1.05 * values[0] || 1] },
      series: [{ label: "Premium", values, style: "main" }],
      marks: [{ x: moments.mean, label: "Mean" }],
      columns: {
        retention,
        premium: values,
        variance: pluck(results, "variance"),
        attachment_probability: pluck(results, "attachment_probability"),
      },
    };
  },
};
