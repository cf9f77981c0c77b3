// Draws a draft as nested controls, and edits it in place.

import { button, byId, element } from "../dom.js";
import { plain, title } from "../format.js";
import { errorSlot, select, textField } from "./controls.js";
import { fieldsOf, recordOf, toDraft, wayOf, withVariant, withWay } from "./draft.js";

const LEFT_OUT = "";
const USUAL_TERMS = ["deductible", "limit", "share"]; // Of a severity or a schedule. Any others are folded once more.

/** What a folded item holds, in a line. */
function digestOf(draft) {
  const words = (value) => (typeof value === "string" ? [value] : Object.values(value ?? {}).flatMap(words));
  return words(draft).filter(Boolean).join(" · ").slice(0, 80);
}

export class Editor {
  #unfolded = new Map();

  /** Edits `owner[name]`, and calls `onEdit` after each change. */
  constructor(container, shape, owner, name, onEdit) {
    this.container = container;
    this.onEdit = onEdit;
    this.draw = () => container.replaceChildren(this.#field({ name, shape, required: true }, owner, ""));
    this.draw();
  }

  /** After a change to which controls there are. */
  #redraw(focusId) {
    // Read from the page, since the `toggle` event of a fold that was just clicked may not have come yet.
    for (const { open, firstChild } of this.container.querySelectorAll("details")) {
      if (open || this.#unfolded.has(firstChild.id)) this.#unfolded.set(firstChild.id, open);
    }
    this.draw();
    byId(focusId)?.focus();
    this.onEdit();
  }

  #field(field, owner, parent) {
    const { name, shape, description } = field;
    const pointer = `${parent}/${name}`;
    const store = (value) => {
      owner[name] = value;
      this.onEdit();
    };
    if (["number", "column", "cells"].includes(shape.kind)) return textField(field, pointer, owner[name], store);
    if (shape.kind === "choice") {
      const options = shape.options.map((option) => [option, title(option)]);
      return select({ pointer, label: title(name), description, options, value: owner[name] }, store);
    }
    return element(
      "fieldset",
      { class: "wide", "data-pointer": pointer },
      element("legend", { title: plain(description) }, title(name)),
      errorSlot(pointer),
      shape.kind === "list" ? this.#list(field, owner[name], pointer) : this.#object(field, owner, pointer),
    );
  }

  #object(field, owner, pointer) {
    const { name, shape } = field;
    const draft = owner[name];
    const choosers = shape.kind === "union" ? this.#choosers(field, owner, pointer) : [];
    if (!draft) return element("div", { class: "fields" }, choosers);
    const record = recordOf(shape, draft);
    const fields = fieldsOf(record, wayOf(record, draft));
    const isTerm = (inner) => USUAL_TERMS.includes(inner.name) || shape.terms?.includes(inner.name);
    const isGroup = (inner) => ["union", "record"].includes(inner.shape.kind);
    const rank = (inner) => (inner.required ? 0 : 1);
    const draw = (inner) => this.#field(inner, draft, pointer);
    const parameters = fields.filter((inner) => !isTerm(inner)).sort((a, b) => rank(a) - rank(b));
    const terms = fields.filter(isTerm);
    const [usual, rare] = [true, false].map((is) => terms.filter((term) => USUAL_TERMS.includes(term.name) === is));
    const folded = (id, summary, held, controls) =>
      held.length > 0 &&
      this.#fold(
        `${pointer}:${id}`,
        summary,
        held.some((term) => draft[term.name]),
        element("div", { class: "fields" }, controls),
      );
    const more = folded("more-terms", "Shift, thresholds, inflation, franchise", rare, rare.map(draw));
    return element(
      "div",
      { class: "fields" },
      choosers,
      parameters.filter((inner) => !isGroup(inner)).map(draw),
      folded("terms", "Claim terms", terms, [...usual.map(draw), more]),
      parameters.filter(isGroup).map(draw),
    );
  }

  #choosers({ name, shape, required, description }, owner, pointer) {
    const draft = owner[name];
    const record = draft && recordOf(shape, draft);
    const variants = [...shape.variants.keys()].map((tag) => [tag, title(tag)]);
    const [, sameAs, standIn] = description?.match(/Left out: (?:`(\w+)`|([^.]+))/) ?? [];
    const leftOut = [LEFT_OUT, sameAs ? `Same as ${sameAs}` : title(standIn ?? "left out")];
    const chooser = (spec, change) =>
      select(spec, (value) => {
        owner[name] = change(value);
        this.#redraw(spec.pointer);
      });
    const variant = chooser(
      {
        pointer: `${pointer}/${shape.tag}`,
        label: title(shape.tag),
        description: record?.description ?? description,
        options: required ? variants : [leftOut, ...variants],
        value: draft?.[shape.tag] ?? LEFT_OUT,
        wide: true,
      },
      (tag) => (tag === LEFT_OUT ? null : withVariant(shape, draft ?? toDraft(shape), tag)),
    );
    if (!(record?.ways.length > 1)) return [variant];
    const way = chooser(
      {
        pointer: `${pointer}:way`,
        label: "Given by",
        options: record.ways.map((names) => [names.join(), names.join(", ").replace(/, (\w+)$/, " and $1")]),
        value: wayOf(record, draft).join(),
        wide: true,
      },
      (names) => withWay(shape, draft, names.split(",")),
    );
    return [variant, way];
  }

  #list({ name, shape }, items, pointer) {
    const noun = name.replace(/ies$/, "y").replace(/s$/, "");
    const add = () => {
      items.push(toDraft(shape.item, items.at(-1)));
      this.#unfolded.set(`${pointer}/${items.length - 1}:fold`, true);
      this.#redraw(`${pointer}/${items.length - 1}:fold`);
    };
    const row = (_, index) => {
      const at = `${pointer}/${index}`;
      const remove = () => {
        items.splice(index, 1);
        this.#redraw(`${pointer}:add`);
      };
      const body = element(
        "div",
        { "data-pointer": at },
        errorSlot(at),
        this.#object({ name: index, shape: shape.item, required: true }, items, at),
        items.length > 1 && button(`Remove ${noun} ${index + 1}`, remove, { class: "quiet" }),
      );
      const digest = element("span", { class: "digest" }, digestOf(items[index]));
      body.addEventListener("input", () => (digest.textContent = digestOf(items[index])));
      return this.#fold(`${at}:fold`, [`${title(noun)} ${index + 1}`, digest], index === 0, body);
    };
    return element("div", { class: "list" }, items.map(row), button(`Add a ${noun}`, add, { id: `${pointer}:add` }));
  }

  #fold(id, summary, openAtFirst, body) {
    const open = this.#unfolded.get(id) ?? openAtFirst;
    if (open) this.#unfolded.set(id, true);
    return element("details", { class: "wide", open }, element("summary", { id }, summary), body);
  }
}
