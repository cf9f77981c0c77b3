// The headline figures.

import { button, element } from "../dom.js";
import { figure, percent } from "../format.js";
import { copy, curl } from "../sharing.js";

const LABELS = {
  mean: "Mean",
  sd: "Standard deviation",
  skewness: "Skewness",
  var: "VaR",
  tvar: "TVaR",
  capital: "Capital needed U",
  retention: "Retention M",
};
const NONE = "—";
const TOTAL = "Total claims S in the period";

export class Figures {
  #tiles = {};
  #requests = [];
  #heading = element("h2", {}, TOTAL);
  #curl = button("Copy as curl", () => copy(curl(this.#requests), "Command"), { class: "quiet" });

  constructor(container) {
    const tiles = Object.entries(LABELS).map(([key, label]) => {
      const [value, note] = [element("dd", { id: `figure-${key}` }), element("dd", { class: "note" })];
      const box = element("div", {}, element("dt", {}, label), value, note);
      this.#tiles[key] = { box, value, note };
      return box;
    });
    container.append(
      element("header", {}, this.#heading, this.#curl),
      element("dl", {}, tiles),
    );
    this.clear();
  }

  #set(key, text, note = "") {
    const tile = this.#tiles[key];
    tile.value.textContent = text;
    tile.note.textContent = note;
    tile.box.classList.remove("stale");
  }

  markStale() {
    for (const { box } of Object.values(this.#tiles)) box.classList.add("stale");
    this.#curl.disabled = true;
  }

  clear() {
    for (const key of Object.keys(LABELS)) this.#set(key, NONE);
    this.#curl.disabled = true;
  }

  /** `report` hears of each Problem, with the label of the figure that it cost. */
  async update(calls, { portfolio, method, hasClaims, level, solvency }, report) {
    const { mean, sd, skewness, expected_claims: losses } = await calls.post("cumulants", { portfolio });
    const isLargest = portfolio.model === "largest";
    this.#heading.textContent = isLargest ? "Largest payment S in the period" : TOTAL;
    const amount = (value) => (value === null ? "Infinite" : figure(value));
    this.#set("mean", amount(mean), losses === null || isLargest ? "" : `from ${figure(losses)} losses`);
    this.#set("sd", amount(sd), mean && sd ? `${percent(sd / mean)} of the mean` : "");
    this.#set("skewness", skewness !== null ? figure(skewness, 4) : hasClaims ? "Undefined" : "Not given");

    const atLevel = { portfolio, method, levels: [level] };
    await this.#ask(calls, report, ["var", "tvar"], "value-at-risk", atLevel, (answer) => {
      const [{ value_at_risk: quantile, tail_value_at_risk: beyond }] = answer.results;
      this.#set("var", amount(quantile), `at ${percent(level, 10)}`);
      this.#set("tvar", amount(beyond), `at ${percent(level, 10)}`);
    });
    await this.#ask(calls, report, ["capital"], "solvency/capital", { portfolio, method, ...solvency }, (answer) =>
      this.#set("capital", amount(answer.capital), `at ${percent(solvency.loading, 6)} loading`),
    );
  }

  /** Apart from the others, because it is by far the slowest. It completes the update. */
  async updateRetention(calls, { portfolio, method, hasClaims, solvency, capital }, report) {
    calls.signal.throwIfAborted();
    if (portfolio.model === "largest") this.#set("retention", NONE, "needs the total");
    else if (hasClaims) {
      const request = { portfolio, method, ...solvency, capital };
      await this.#ask(calls, report, ["retention"], "solvency/retention", request, ({ retention }) =>
        this.#set("retention", retention === null ? "No cap" : figure(retention), `with ${figure(capital)} held`),
      );
    } else this.#set("retention", NONE, "needs a severity");
    this.#requests = calls.requests;
    this.#curl.disabled = false;
  }

  async #ask(calls, report, keys, route, request, show) {
    try {
      show(await calls.post(route, request));
    } catch (problem) {
      calls.signal.throwIfAborted();
      for (const key of keys) this.#set(key, NONE, "no answer");
      report(problem, LABELS[keys[0]]);
    }
  }
}
