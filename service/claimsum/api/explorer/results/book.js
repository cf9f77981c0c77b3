// What the figures and charts all need to know about a portfolio.

import { title } from "../format.js";

const LEVELS = [0.0005, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.99, 0.999, 0.9999];

/** The method, and what the user must be told of it. */
function chooseMethod({ portfolio, method }, moments) {
  if (portfolio.model === "moments") {
    const name = moments.skewness === null ? "normal" : "normal_power";
    return [name, `Moments do not fix a distribution: these results are by the ${title(name)} approximation.`];
  }
  if (method === "exact") return ["exact"];
  return ["fft", "These results are by FFT, which rounds each claim to a lattice."];
}

/** Throws the service's Problem if the portfolio is invalid. */
export async function describe(calls, inputs) {
  const { portfolio } = inputs;
  const moments = await calls.post("cumulants", { portfolio });
  const hasClaims = portfolio.model !== "moments";
  const [method, message] = chooseMethod(inputs, moments);
  if (message) calls.warnings.push({ message });
  const total = portfolio.model === "largest" ? "Largest payment" : "Total claims";
  let pending;
  /** A Map from level to quantile, from which the charts take their ranges. */
  const quantiles = () =>
    (pending ??= calls.post("value-at-risk", { portfolio, method, levels: LEVELS }).then(
      ({ results }) => new Map(results.map((row) => [row.level, row.value_at_risk])),
    ));
  return { ...inputs, moments, hasClaims, method, quantiles, total };
}
