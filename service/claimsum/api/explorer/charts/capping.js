// Portfolios derived from the user's, for the chart of capital against retention.

const TABLES = ["schedule", "event_table"];

const partsOf = (portfolio) => portfolio.parts?.flatMap(partsOf) ?? [portfolio];

/** A copy with `change` applied to each outermost severity. A mixture's terms cover its components. */
function mapSeverities(node, change) {
  if (Array.isArray(node)) return node.map((item) => mapSeverities(item, change));
  if (typeof node !== "object") return node;
  const changed = ([name, value]) => [name, name.endsWith("severity") ? change(value) : mapSeverities(value, change)];
  return Object.fromEntries(Object.entries(node).map(changed));
}

/** The column that `cell` makes of the others, row by row. */
function byRow(cell, ...columns) {
  const at = (row) => cell(...columns.map((column) => (Array.isArray(column) ? column[row] : column)));
  return columns.find(Array.isArray)?.map((_, row) => at(row)) ?? at(0);
}

export const holdsLargest = (portfolio) => partsOf(portfolio).some(({ model }) => model === "largest");

/** An event table has no limit, so only events whose loss is certain can be capped. */
export const canBeCapped = (portfolio) =>
  partsOf(portfolio).every((part) => part.model !== "event_table" || !("maximum" in part));

/** With no payment above `cap`. The share applies after the limit, so the limit is cap / share. */
export function capped(portfolio, cap) {
  const lowered = (limit, share) => Math.min(limit ?? Infinity, cap / (share || 1));
  switch (portfolio.model) {
    case "sum":
      return { ...portfolio, parts: portfolio.parts.map((part) => capped(part, cap)) };
    case "schedule":
      return { ...portfolio, limit: byRow(lowered, portfolio.limit, portfolio.share) };
    case "event_table":
      return { ...portfolio, mean: byRow(lowered, portfolio.mean) };
    default:
      return mapSeverities(portfolio, (severity) => ({ ...severity, limit: lowered(severity.limit, severity.share) }));
  }
}

/** One payment of the portfolio's, whose quantiles show which caps are worth trying. Of a table, it is the largest. */
export function oneClaim(portfolio) {
  if (partsOf(portfolio).some(({ model }) => TABLES.includes(model))) return { model: "largest", portfolio };
  const components = [];
  mapSeverities(portfolio, (severity) => components.push(severity));
  const mixture = { family: "mixture", components, weights: components.map(() => 1 / components.length) };
  return {
    model: "collective",
    frequency: { family: "fixed", count: 1 },
    severity: components.length === 1 ? components[0] : mixture,
  };
}
