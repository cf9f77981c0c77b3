// Portfolios derived from the user's, for the chart of capital against retention.

/** A copy with `change` applied to each outermost severity. A mixture's terms cover its components. */
function mapSeverities(node, change) {
  if (Array.isArray(node)) return node.map((item) => mapSeverities(item, change));
  if (typeof node !== "object") return node;
  const changed = ([name, value]) => [name, name.endsWith("severity") ? change(value) : mapSeverities(value, change)];
  return Object.fromEntries(Object.entries(node).map(changed));
}

/** With no payment above `cap`. The share applies after the limit, so the limit is cap / share. */
export const capped = (portfolio, cap) =>
  mapSeverities(portfolio, (severity) => {
    const { share = 1, limit = Infinity } = severity;
    return share === 0 ? severity : { ...severity, limit: Math.min(limit, cap / share) };
  });

/** One payment from any of the portfolio's severities. Its quantiles show which caps are worth trying. */
export function oneClaim(portfolio) {
  const components = [];
  mapSeverities(portfolio, (severity) => components.push(severity));
  const mixture = { family: "mixture", components, weights: components.map(() => 1 / components.length) };
  return {
    model: "collective",
    frequency: { family: "fixed", count: 1 },
    severity: components.length === 1 ? components[0] : mixture,
  };
}
