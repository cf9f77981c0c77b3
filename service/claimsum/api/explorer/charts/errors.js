import { element } from "../dom.js";
import { figure, percent, title } from "../format.js";
import { evenly, pluck } from "./grid.js";

const BAND = { edge: "#9cc7ab", fill: "rgba(60, 150, 95, 0.11)" };
const QUANTITIES = { premium: "Premium", variance: "Variance", value_at_risk: "VaR" };

export const errors = {
  id: "errors",
  title: "Error of the approximations",
  caption: "Relative error in the stop-loss premium. The shaded band meets the criterion.",

  async load(calls, { portfolio, moments, hasClaims, approximations }) {
    if (!hasClaims) return { absent: "Moments alone have no exact answer to measure errors against." };
    if (!moments.sd) {
      const size = moments.sd === 0 ? "0" : "infinite";
      return { absent: `The criterion is set in standard deviations, and here the standard deviation is ${size}.` };
    }
    const k = evenly(0, 3, 19);
    const comparison = await calls.post("compare", { portfolio, retention_sds: k });
    const allowed = pluck(comparison.exact.stop_loss, "allowed_error");
    const measured = new Map(
      comparison.methods.map(({ method, stop_loss }) => [method, stop_loss.map((row) => row.premium.relative_error)]),
    );
    const drawn = approximations
      .filter(({ name }) => measured.has(name))
      .map(({ name, colour }) => ({ label: title(name), colour, values: measured.get(name) }));
    const all = drawn.flatMap(({ values }) => values);
    const origin = portfolio.model === "clustered" ? "the independent baseline's mean" : "the mean";
    return {
      x: { label: `Retention, in standard deviations above ${origin}`, symbol: "k", values: k },
      y: {
        label: "Relative error",
        format: percent,
        tick: percent,
        range: [1.05 * Math.max(Math.min(-0.33, ...all), -1), 1.05 * Math.min(Math.max(0.33, ...all), 1)],
      },
      series: [
        { label: "Allowed above", values: allowed, colour: BAND.edge, style: "edge" },
        { label: "and below", values: allowed.map((value) => value && -value), colour: BAND.edge, style: "edge" },
        ...drawn,
      ],
      band: BAND.fill,
      columns: {
        retention_sd: k,
        retention: pluck(comparison.exact.stop_loss, "retention"),
        allowed_error: allowed,
        ...Object.fromEntries(measured),
      },
      extra: verdicts(comparison),
    };
  },
};

function verdicts({ methods, unanswered, best, rule_of_thumb: rule }) {
  const cell = ({ meets_criterion: meets, worst }) =>
    meets === null
      ? element("td", {}, "—")
      : element("td", { class: meets ? "pass" : "fail" }, `${worst?.toFixed(2) ?? ""} ${meets ? "✓" : "✗"}`);
  const row = (name, cells) => element("tr", {}, element("th", { scope: "row" }, title(name)), cells);
  const quantities = Object.keys(QUANTITIES);
  const picks = [
    best.premium && `Best for the premium: ${title(best.premium)}.`,
    rule.premium && `Rule of thumb: ${title(rule.premium)}.`,
  ];
  return element(
    "details",
    {},
    element("summary", {}, `${picks.filter(Boolean).join(" ")} All ${figure(methods.length + unanswered.length)} methods`),
    element(
      "table",
      { class: "verdicts" },
      element("caption", {}, "The worst error as a multiple of the one allowed: up to 1 passes."),
      element("tr", {}, ["Method", ...Object.values(QUANTITIES)].map((name) => element("th", { scope: "col" }, name))),
      methods.map((method) => row(method.method, quantities.map((name) => cell(method.verdicts[name])))),
      unanswered.map(({ method, reason }) => row(method, element("td", { colspan: 3, class: "reason" }, reason))),
    ),
  );
}
