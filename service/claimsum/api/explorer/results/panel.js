// The card around one chart.
//
// A chart is {id, title, caption, load} and perhaps `appliesTo` and `wide`. `load` gives a view for plot.js, with
// `columns` for the CSV and perhaps `notes`, `cautions` and a `table`; or else {absent}, the reason why there is none.

import { Calls, explain } from "../api.js";
import { button, element } from "../dom.js";
import { copy, curl, downloadCsv } from "../sharing.js";
import { Plot } from "./plot.js";

const paragraphs = (texts, kind) =>
  [...new Set(texts)].filter(Boolean).map((text) => element("p", { class: kind }, text));

export class Panel {
  #chart;
  #plot;
  #shown;
  #buttons;
  #below = element("div", { class: "below" });
  #absent = element("p", { class: "absent" });

  constructor(chart) {
    const action = (text, act) => button(text, act, { class: "quiet", "aria-label": `${text}: ${chart.title}` });
    this.#chart = chart;
    this.#plot = new Plot(chart.title);
    this.#buttons = [
      action("CSV", () => downloadCsv(chart.id, this.#shown.columns)),
      action("Copy as curl", () => copy(curl(this.#shown.requests), "Command")),
    ];
    this.element = element(
      "section",
      { class: chart.wide ? "card wide" : "card", id: `chart-${chart.id}`, hidden: Boolean(chart.appliesTo) },
      element("header", {}, element("h2", {}, chart.title), this.#buttons),
      element("p", { class: "caption" }, chart.caption),
      this.#absent,
      element("div", { class: "body" }, this.#plot.element, this.#below),
    );
    this.clear("Calculating…");
  }

  markStale() {
    this.element.classList.add("stale");
    for (const control of this.#buttons) control.disabled = true;
  }

  clear(reason) {
    this.markStale();
    this.element.classList.remove("stale");
    this.#plot.clear();
    this.#below.replaceChildren();
    this.#absent.textContent = reason;
  }

  /** `warn` hears of the warnings about the portfolio. Those about this chart's own values stay under it. */
  async update(signal, book, warn) {
    this.element.hidden = this.#chart.appliesTo?.(book) === false;
    if (this.element.hidden) return this.clear("Calculating…");
    const calls = new Calls(signal);
    const view = await this.#chart.load(calls, book).catch((problem) => ({ absent: explain(problem) }));
    signal.throwIfAborted();
    const isAboutAccuracy = ({ code }) => code === "accuracy_not_reached";
    warn(calls.warnings.filter((warning) => !isAboutAccuracy(warning)));
    this.clear(view.absent ?? "");
    if (view.absent) return;
    this.#shown = { columns: view.columns, requests: calls.requests };
    this.#plot.draw(view);
    const cautions = [calls.warnings.findLast(isAboutAccuracy)?.message, ...(view.cautions ?? [])];
    this.#below.append(view.table ?? "", ...paragraphs(view.notes, "note"), ...paragraphs(cautions, "caution"));
    for (const control of this.#buttons) control.disabled = false;
  }
}
