// Calls to the service. Recent answers are kept, so that an edit recomputes only what it changes.

const KEPT_ANSWERS = 60;
const answers = new Map();
const askedInRun = new WeakMap(); // By signal, so that a slow refusal is not waited for twice in one update.

/** A refusal by the service or the form. `errors` are {pointer, detail}. */
export class Problem extends Error {
  constructor({ detail, code, errors = [] }) {
    super(detail);
    Object.assign(this, { code, errors });
  }
}

/** What to tell the user of a failure. One that is neither a refusal nor an abort is a defect, and is logged too. */
export function explain(failure) {
  if (!(failure instanceof Problem) && failure.name !== "AbortError") console.error(failure);
  return failure.message;
}

async function fetchJson(path, options = {}) {
  let response, body;
  try {
    response = await fetch(path, options);
    body = await response.json();
  } catch {
    options.signal?.throwIfAborted();
    const cause = response ? `gave no readable answer (HTTP ${response.status})` : "could not be reached";
    throw new Problem({ code: "unreachable", detail: `The service ${cause}.` });
  }
  if (!response.ok) throw new Problem({ detail: `The service answered HTTP ${response.status}.`, ...body });
  return body;
}

export const fetchOpenApi = () => fetchJson("openapi.json");

const mayChange = (item) => item.status >= 500 || item.body.code === "too_expensive";

/** The calls behind one part of the page, with the warnings they drew. Once `signal` aborts, no call returns. */
export class Calls {
  requests = [];
  warnings = [];

  constructor(signal) {
    this.signal = signal;
    if (!askedInRun.has(signal)) askedInRun.set(signal, new Map());
  }

  async post(route, request) {
    const path = `v1/${route}`;
    const body = JSON.stringify(request);
    const key = path + body;
    const options = { method: "POST", headers: { "Content-Type": "application/json" }, body, signal: this.signal };
    const asked = askedInRun.get(this.signal);
    if (!asked.has(key)) asked.set(key, answers.get(key) ?? fetchJson(path, options));
    const answer = await asked.get(key);
    answers.delete(key);
    if (!answer.responses?.some(mayChange)) answers.set(key, answer);
    if (answers.size > KEPT_ANSWERS) answers.delete(answers.keys().next().value);
    this.signal.throwIfAborted();
    this.requests.push({ path, body });
    this.warnings.push(...answer.warnings);
    return answer;
  }

  /** For each [route, request], {answer} or {problem}. */
  async batch(questions) {
    const requests = questions.map(([route, body]) => ({ path: `/v1/${route}`, body }));
    const { responses } = await this.post("batch", { requests });
    return responses.map(({ status, body }) => (status === 200 ? { answer: body } : { problem: body }));
  }
}
