// Keeps the figures, warnings and charts in step with the inputs.

import { Calls, explain } from "../api.js";
import { capital } from "../charts/capital.js";
import { dependence } from "../charts/dependence.js";
import { distribution } from "../charts/distribution.js";
import { errors } from "../charts/errors.js";
import { premium } from "../charts/premium.js";
import { tail } from "../charts/tail.js";
import { button, byId, element } from "../dom.js";
import { clearErrors, showErrors } from "../form/errors.js";
import { describe } from "./book.js";
import { Figures } from "./figures.js";
import { Panel } from "./panel.js";

const PASSING = ["unreachable", "overloaded", "internal_error"];

export class Results {
  #run = new AbortController();
  #figures = new Figures(byId("figures"));
  #quickPanels = [distribution, tail, premium].map((chart) => new Panel(chart));
  #slowPanels = [capital, dependence, errors].map((chart) => new Panel(chart));
  #panels = [...this.#quickPanels, ...this.#slowPanels];

  constructor() {
    byId("charts").append(...this.#panels.map((panel) => panel.element));
  }

  /** Drops the answers still to come, and greys out those on show. */
  markStale() {
    this.#run.abort();
    byId("results").setAttribute("aria-busy", "true");
    byId("warnings").classList.add("stale");
    for (const part of [this.#figures, ...this.#panels]) part.markStale();
  }

  /** `readInputs` may throw a Problem. */
  async update(readInputs) {
    this.markStale();
    const { signal } = (this.#run = new AbortController());
    clearErrors();
    byId("problem").replaceChildren();
    byId("warnings").replaceChildren();
    byId("warnings").classList.remove("stale");
    try {
      await this.#calculate(signal, readInputs());
    } catch (problem) {
      if (!signal.aborted) this.#refuse(problem, () => this.update(readInputs));
    }
    if (!signal.aborted) byId("results").setAttribute("aria-busy", "false");
  }

  async #calculate(signal, inputs) {
    const [shared, headline] = [new Calls(signal), new Calls(signal)];
    const book = await describe(shared, inputs);
    warn(shared.warnings);
    const report = (problem, label) => {
      if (problem.code === "invalid_request") showErrors(problem.errors);
      warn([{ message: `${label}: ${explain(problem)}` }]);
    };
    // One request at a time, quickest first: sent together, heavy ones use up each other's time in the queue.
    await this.#figures.update(headline, book, report);
    warn(headline.warnings);
    for (const panel of this.#quickPanels) await panel.update(signal, book, warn);
    await this.#figures.updateRetention(headline, book, report);
    warn(headline.warnings);
    for (const panel of this.#slowPanels) await panel.update(signal, book, warn);
  }

  #refuse(problem, retry) {
    this.#figures.clear();
    for (const panel of this.#panels) panel.clear("No result for these inputs.");
    const isPlaced = showErrors(problem.errors ?? []);
    const goToField = () => {
      const box = document.querySelector(".error:not(:empty)").parentElement;
      box.querySelector("input, textarea, select").focus();
    };
    const action = isPlaced
      ? button("Go to the field", goToField)
      : PASSING.includes(problem.code) && button("Try again", retry);
    const text = `Nothing is calculated. ${explain(problem)} `;
    byId("problem").append(element("p", { class: "notice refusal" }, text, action));
  }
}

function warn(warnings) {
  const box = byId("warnings");
  for (const { message } of warnings) {
    const isNew = [...box.children].every((shown) => shown.textContent !== message);
    if (isNew) box.append(element("p", { class: "notice" }, message));
  }
}
