import { Calls } from "../api.js";
import { ACCENT } from "../results/colours.js";
import { canBeCapped, capped, holdsLargest, oneClaim } from "./capping.js";
import { geometrically, pluck } from "./grid.js";

const CAPS = 12;

/** The caps to try, and the retention M if there is one. These calls only set the scale, so curl leaves them out. */
async function chooseCaps(signal, { portfolio, method, solvency, capital }) {
  const calls = new Calls(signal);
  const claims = oneClaim(portfolio);
  const ask = { portfolio: claims, method: claims.model === "largest" ? "exact" : method, levels: [0.5, 0.99999] };
  const [claim, answer] = await Promise.all([
    calls.post("value-at-risk", ask),
    // The headline figure reports why there is no retention.
    calls.post("solvency/retention", { portfolio, method, ...solvency, capital }).catch(() => null),
  ]);
  const [median, large] = pluck(claim.results, "value_at_risk");
  const retention = answer?.retention || null;
  const to = Math.max(large, 1.2 * retention);
  const from = Math.min(median > 0 ? Math.max(median, to / 1e6) : to / 100, to / 20, (retention ?? Infinity) / 2);
  return { caps: to > 0 ? geometrically(from, to, CAPS) : [], retention };
}

export const capital = {
  id: "capital",
  title: "Capital against retention",
  caption: "The capital U needed when each claim payment is capped at M.",

  async load(calls, book) {
    const { portfolio, solvency, hasClaims } = book;
    if (!hasClaims) return { absent: "Moments say nothing of single claims, so there is nothing to cap." };
    if (holdsLargest(portfolio)) return { absent: "A retention is chosen for the total, not the largest payment." };
    if (!canBeCapped(portfolio)) return { absent: "An event takes no limit, so its uncertain loss has no cap." };
    const { caps, retention } = await chooseCaps(calls.signal, book);
    if (!caps.length) return { absent: "Almost no loss leads to a payment, so there is nothing to cap." };
    // This tolerance is finer than a pixel, and quicker than the default.
    const method = book.method === "exact" ? { name: "exact", tolerance: 1e-4 } : book.method;
    const outcomes = await calls.batch(
      caps.map((cap) => ["solvency/capital", { portfolio: capped(portfolio, cap), method, ...solvency }]),
    );
    const failures = outcomes.filter(({ problem }) => problem);
    if (failures.length === caps.length) return { absent: failures[0].problem.detail };
    const column = (name) => outcomes.map(({ answer }) => answer?.[name] ?? null);
    return {
      x: { label: "Retention per claim M", symbol: "M", values: caps, log: true },
      y: { label: "Capital" },
      series: [
        { label: "Needed", values: column("capital"), style: "dots" },
        { label: "Held", values: caps.map(() => book.capital), colour: ACCENT, style: "dashed" },
      ],
      marks: [{ x: retention, label: "M" }],
      columns: { retention: caps, capital: column("capital"), risk_premium: column("risk_premium") },
      cautions: [
        failures.length > 0 && `${failures.length} of the points are missing. ${failures[0].problem.detail}`,
        outcomes.flatMap(({ answer }) => answer?.warnings ?? [])[0]?.message,
      ],
    };
  },
};
