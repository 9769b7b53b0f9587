// The log of events from every interlocking, the newest first.

import { byId, html } from "./dom.js";
import { clock } from "./words.js";

const MOST_KEPT = 5000;
const MOST_SHOWN = 300;

export class Teletype {
  #events = new Map(); // by what makes an event itself, as a new connection repeats the recent ones
  #rows = new WeakMap();
  #stale = false;

  constructor() {
    for (const id of ["filter-text", "filter-kind"]) byId(id).oninput = () => this.#show();
  }

  add(events) {
    for (const event of events)
      this.#events.set(`${event.time} ${event.number} ${event.text}`, event);
    for (const key of [...this.#events.keys()].slice(0, -MOST_KEPT)) this.#events.delete(key);
    this.#stale = true;
  }

  clear() {
    this.#events.clear();
    this.#stale = true;
  }

  update() {
    if (this.#stale) this.#show();
  }

  #show() {
    this.#stale = false;
    const kinds = byId("filter-kind").value;
    const sought = byId("filter-text").value.toLowerCase().split(/\s+/);
    const shown = [...this.#events.values()]
      .filter((event) => !kinds || kinds.split(" ").includes(event.kind))
      .filter((event) =>
        sought.every((each) => `${event.station} ${event.text}`.toLowerCase().includes(each)),
      )
      .sort((a, b) => Date.parse(b.time) - Date.parse(a.time) || b.number - a.number)
      .slice(0, MOST_SHOWN);
    byId("events").replaceChildren(...shown.map((event) => this.#row(event)));
  }

  #row(event) {
    if (!this.#rows.has(event)) {
      const time = html(
        "time",
        { datetime: event.time, title: event.time },
        clock(new Date(event.time)),
      );
      const text = event.text.includes(event.station)
        ? event.text
        : `${event.station} ${event.text}`;
      const kind = `${event.kind} ${event.severity} ${event.result ?? ""}`;
      this.#rows.set(event, html("li", { class: kind }, time, html("span", {}, text)));
    }
    return this.#rows.get(event);
  }
}
