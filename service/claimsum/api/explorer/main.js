// Holds the page's state, and joins the form, the results and the link.

import { fetchOpenApi, Problem } from "./api.js";
import { button, byId, element } from "./dom.js";
import { appetiteDraft, appetiteFields, readAppetite } from "./form/appetite.js";
import { toDraft, toRequest } from "./form/draft.js";
import { Editor } from "./form/editor.js";
import { readSchemas } from "./form/schema.js";
import { title } from "./format.js";
import { fromFragment, toFragment } from "./link.js";
import { DEFAULT_METHODS, PRESETS } from "./presets.js";
import { coloured } from "./results/colours.js";
import { Results } from "./results/results.js";
import { copy } from "./sharing.js";

const TYPING_PAUSE_MS = 300;

const complain = (text) => byId("problem").prepend(element("p", { class: "notice refusal" }, text));

const schemas = readSchemas(
  await fetchOpenApi().catch((problem) => {
    complain(`${problem.message} Reload the page to try again.`);
    throw problem;
  }),
);
const approximations = coloured(schemas.approximations);
const results = new Results();
let state, timer;

function readInputs() {
  const errors = [];
  const portfolio = toRequest(schemas.portfolio, state.portfolio, "/portfolio", errors);
  const appetite = readAppetite(state.appetite, errors);
  if (errors.length) throw new Problem({ detail: errors[0].detail, errors });
  return { portfolio, ...appetite, approximations: approximations.filter(({ name }) => state.methods.includes(name)) };
}

const link = async () => new URL(await toFragment(state), location.href).href;

function changed(pause) {
  results.markStale();
  clearTimeout(timer);
  timer = setTimeout(async () => {
    results.update(readInputs);
    history.replaceState(null, "", await link());
  }, pause);
}

function edited() {
  showPreset(null);
  changed(TYPING_PAUSE_MS);
}

function showPreset(preset) {
  for (const chip of byId("presets").children) chip.setAttribute("aria-pressed", chip.textContent === preset?.name);
  // The last story keeps its space, so that the form does not move under the cursor.
  if (preset) byId("preset-story").textContent = preset.story;
  byId("preset-story").classList.toggle("outdated", !preset);
}

function methodChip({ name, colour }) {
  const toggle = () => {
    state.methods = box.checked ? [...state.methods, name] : state.methods.filter((other) => other !== name);
    changed(TYPING_PAUSE_MS);
  };
  const box = element("input", { type: "checkbox", checked: state.methods.includes(name), onchange: toggle });
  const chip = element("label", {}, box, title(name));
  chip.style.setProperty("--colour", colour);
  return chip;
}

/** Fills the form from a preset or a link. Throws, changing nothing, if that does not fit the schemas. */
function load({ portfolio, appetite, methods = state?.methods ?? DEFAULT_METHODS }) {
  state = {
    portfolio: toDraft(schemas.portfolio, portfolio),
    appetite: appetiteDraft(appetite),
    methods: schemas.approximations.filter((name) => methods.includes(name)),
  };
  new Editor(byId("portfolio"), schemas.portfolio, state, "portfolio", edited);
  byId("appetite").replaceChildren(...appetiteFields(state.appetite, () => changed(TYPING_PAUSE_MS)));
  byId("methods").replaceChildren(...approximations.map(methodChip));
  const isLoaded = (preset) =>
    JSON.stringify(toDraft(schemas.portfolio, preset.portfolio)) === JSON.stringify(state.portfolio);
  showPreset(PRESETS.find(isLoaded));
}

async function openLink() {
  let isDamaged = false;
  try {
    load((await fromFragment(location.hash)) ?? PRESETS[0]);
  } catch {
    isDamaged = true;
    load(PRESETS[0]);
  }
  clearTimeout(timer);
  results.update(readInputs);
  if (isDamaged) complain("The link is damaged or cut short, so this is the first preset instead.");
}

function choose(preset) {
  load(preset);
  changed(0);
}

byId("presets").append(...PRESETS.map((preset) => button(preset.name, () => choose(preset))));
byId("copy-link").addEventListener("click", async () => copy(await link(), "Link"));
byId("skip").addEventListener("click", (event) => {
  event.preventDefault(); // The fragment holds the state.
  byId("results").focus();
});
addEventListener("hashchange", openLink);
await openLink();
