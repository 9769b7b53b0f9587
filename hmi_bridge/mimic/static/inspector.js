// An element's state, why it is so, and its configuration.

import { byId, html, setText } from "./dom.js";
import { word } from "./words.js";

const ASKED_FIRST = {
  signal: "aspect",
  section: "state",
  point: "position",
  line: "block",
  level_crossing: "state",
};

export class Inspector {
  #dialog = byId("inspector");
  #link;
  #values = [];
  #station = null;
  #explain = null;
  #revision = "";

  constructor(link) {
    this.#link = link;
  }

  open({ station, name, kind }) {
    this.#station = station;
    const indications = (station.elements.get(name)?.indications ?? []).toSorted(
      (a, b) => isAlarm(a) - isAlarm(b),
    );
    const why = html("div", { class: "why", "aria-live": "polite" });
    const ask = (indication) => {
      this.#explain = () => this.#why(indication, why);
      this.#explain();
    };
    this.#values = indications.map((each) => [each.name, html("td")]);
    const rows = indications.map((each, n) =>
      html(
        "tr",
        { title: each.description },
        html("th", {}, each.name.slice(station.full(name).length + 1)),
        this.#values[n][1],
        html("td", {}, html("button", { click: () => ask(each.name) }, word("why"))),
      ),
    );
    this.#dialog.replaceChildren(
      html(
        "form",
        { method: "dialog" },
        html("h2", {}, `${word(kind)} ${station.full(name)}`),
        html("button", {}, word("close")),
      ),
      why,
      html(
        "div",
        { class: "columns" },
        html("section", {}, html("h3", {}, word("state")), html("table", {}, rows)),
        html(
          "section",
          {},
          html("h3", {}, word("configuration")),
          configuration(station, name, kind),
        ),
      ),
    );
    this.#explain = null;
    const first = indications.find((each) => each.name.endsWith(`.${ASKED_FIRST[kind]}`));
    if (first) ask(first.name);
    this.#dialog.showModal();
    this.update();
  }

  close() {
    this.#dialog.close();
  }

  update() {
    if (!this.#dialog.open) return;
    for (const [name, cell] of this.#values) setText(cell, this.#station.value(name) ?? "?");
    const { health, revision } = this.#station.source;
    if (this.#revision !== `${health} ${revision}`) this.#explain?.();
    this.#revision = `${health} ${revision}`;
  }

  async #why(name, node) {
    const asked = this.#explain;
    const sentences = await this.#link
      .ask(this.#station.source, "why", name)
      .catch((error) => [error.message]);
    if (asked !== this.#explain) return;
    node.replaceChildren(
      html("h3", {}, `${word("why")} ${name}`),
      ...sentences.map((each) => html("p", {}, each)),
    );
  }
}

const isAlarm = ({ name }) => name.includes(".alarm_");

function configuration({ layout, catalogue }, name, kind) {
  const own =
    kind === "station" ? { posts: catalogue.posts, ...catalogue.times } : layout[`${kind}s`][name];
  const movements = Object.entries(layout.movements).filter(([, each]) => each.origin === name);
  return [
    table(own),
    ...movements.map(([title, { sections, points, flank, overlap }]) =>
      html("details", {}, html("summary", {}, title), table({ sections, points, flank, overlap })),
    ),
  ];
}

function table(settings) {
  const rows = Object.entries(settings)
    .map(([key, value]) => [key, plain(value)])
    .filter(([key, text]) => key !== "pose" && text)
    .map(([key, text]) => html("tr", {}, html("th", {}, key), html("td", {}, text)));
  return html("table", {}, rows);
}

function plain(value) {
  if (Array.isArray(value)) return value.join(", ");
  if (value && typeof value === "object")
    return plain(Object.entries(value).map((pair) => pair.join(" ")));
  return String(value ?? "");
}
