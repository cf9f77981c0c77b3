import { figure, percent, title } from "../format.js";
import { geometrically, NO_SPREAD, pluck, roundSteps } from "./grid.js";

export const tail = {
  id: "tail",
  title: "Tail",
  caption: "P(S > x) on a log scale, with the chosen approximations.",

  async load(calls, { portfolio, method, approximations, quantiles, total }) {
    const known = await quantiles();
    const [from, to] = [known.get(0.35), known.get(0.9999)];
    if (!(to > from)) return NO_SPREAD;
    const log = from > 0 && to > 50 * from;
    const points = log ? geometrically(from, to, 60) : roundSteps(from, to, 100);
    const curves = [{ name: method, style: "main" }, ...approximations.filter(({ name }) => name !== method)];
    const outcomes = await calls.batch(curves.map(({ name }) => ["distribution", { portfolio, method: name, points }]));
    if (outcomes[0].problem) return { absent: outcomes[0].problem.detail };
    calls.warnings.push(...outcomes[0].answer.warnings);

    const shared = pluck(outcomes[0].answer.warnings, "message");
    const series = [];
    const cautions = [];
    outcomes.forEach(({ answer, problem }, index) => {
      const label = title(curves[index].name);
      if (problem) return cautions.push(`${label} is not drawn. ${problem.detail}`);
      series.push({ ...curves[index], label, values: pluck(answer.results, "sf") });
      const own = pluck(answer.warnings, "message").filter((message) => !shared.includes(message));
      cautions.push(...own.map((message) => `${label}: ${message}`));
    });
    return {
      x: { label: `${total} x`, symbol: "x", values: points, log },
      y: { label: "P(S > x)", log: true, range: [1e-5, 1], format: (value) => figure(value, 4), tick: percent },
      series,
      columns: { x: points, ...Object.fromEntries(series.map(({ name, values }) => [`sf_${name}`, values])) },
      cautions,
    };
  },
};
