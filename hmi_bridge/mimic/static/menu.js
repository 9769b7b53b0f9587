// An element's menu: all its commands, those that would be refused greyed and with the reason.

import { byId, html, setAttribute, setText } from "./dom.js";
import { describe, word } from "./words.js";

const REFRESH_MS = 1000;
const MARGIN_PX = 8;
const MOST_USED = [
  "I",
  "R",
  "M",
  "ER",
  "DAI",
  "DEI",
  "CS",
  "MA",
  "EMA",
  "B",
  "AB",
  "C",
  "L",
  "TML",
  "TME",
];

export class Menu {
  #node = byId("menu");
  #element = null;
  #timer = 0;
  #orders;
  #extras;

  /** `extras` gives an element's further entries, in groups: { title, items: [[text, act]] }. */
  constructor(orders, extras) {
    this.#orders = orders;
    this.#extras = extras;
    this.#node.addEventListener("keydown", (event) => this.#key(event));
    this.#node.addEventListener("contextmenu", (event) => event.preventDefault());
    const outside = ({ target }) => this.#node.contains(target) || this.close();
    document.addEventListener("pointerdown", outside, { capture: true });
  }

  /** With `only`, the menu is a choice between those offers. */
  open(element, only) {
    this.close();
    this.#element = element;
    const { station, name, kind } = element;
    const entries = [];
    const rows = [...groupedByCode(only ?? [...station.offers(name)].sort(byUse))].map(
      ([code, offers]) => this.#row(station.source.codes[code], offers, entries),
    );
    const extras = only ? [] : this.#extras(element).filter(({ items }) => items.length);
    this.#node.replaceChildren(
      html("h2", {}, `${word(kind)} `, html("b", {}, station.full(name))),
      html("div", { class: "commands" }, rows),
      ...extras.map(({ title, items }) =>
        html(
          "div",
          { class: "extras", role: "group" },
          html("span", {}, title),
          items.map(([text, act]) => this.#item([text], act)),
        ),
      ),
    );
    this.#node.hidden = false;
    this.#place();
    this.#node.focus({ preventScroll: true }); // and on no command, which a key held down would give
    this.#grey(element, entries);
  }

  close() {
    clearTimeout(this.#timer);
    if (this.#node.contains(document.activeElement))
      this.#element.node.focus({ preventScroll: true });
    this.#element = null;
    this.#node.hidden = true;
  }

  #item(content, act, attributes = {}) {
    const click = ({ currentTarget }) => {
      if (currentTarget.getAttribute("aria-disabled") === "true") return;
      this.close();
      act();
    };
    return html("button", { role: "menuitem", click, ...attributes }, content);
  }

  /** A command that takes a destination has a button for each; any other is a button itself. */
  #row(code, offers, entries) {
    const heading = [
      html("b", { class: code.special ? "special" : null }, code.code),
      describe(code),
    ];
    const reason = html("small");
    const buttons = offers.map((offer) => {
      const attributes = { "data-command": offer.text, class: offer.argument ? "chip" : "whole" };
      const button = this.#item(
        offer.argument ? [offer.argument] : heading,
        () => this.#orders.send(offer.text),
        attributes,
      );
      const explain = () => button.title && setText(reason, button.title);
      // A finger cannot rest on a reason that is cut short to read the rest of it.
      button.addEventListener("click", () => reason.classList.toggle("whole-reason"));
      for (const event of ["pointerenter", "focus"]) button.addEventListener(event, explain);
      return button;
    });
    entries.push({ offers, buttons, reason });
    const choice = offers.some((offer) => offer.argument);
    const content = choice
      ? [html("span", {}, heading), html("div", { class: "chips" }, buttons)]
      : buttons;
    return html("div", { class: "command", role: "group" }, content, reason);
  }

  async #grey(element, entries) {
    const offers = entries.flatMap((entry) => entry.offers);
    const objections = await this.#orders.objections(element.station, offers);
    if (!entries[0]?.reason.isConnected || this.#element !== element) return;
    for (const { offers, buttons, reason } of entries) {
      const reasons = offers.map((offer) => objections[offer.text]);
      buttons.forEach((button, n) => {
        setAttribute(button, "aria-disabled", Boolean(reasons[n]));
        setAttribute(button, "title", reasons[n] || null);
      });
      if (!reason.textContent || !reasons.includes(reason.textContent)) {
        setText(reason, reasons.find(Boolean) ?? "");
      }
    }
    this.#timer = setTimeout(() => this.#grey(element, entries), REFRESH_MS);
  }

  #place() {
    const [anchor, menu] = [this.#element.anchor, this.#node].map((n) => n.getBoundingClientRect());
    const beside = anchor.right + menu.width + 2 * MARGIN_PX < innerWidth;
    const left = beside ? anchor.right + MARGIN_PX : anchor.left - menu.width - MARGIN_PX;
    const top = Math.min(anchor.top, innerHeight - menu.height - MARGIN_PX);
    this.#node.style.left = `${Math.max(MARGIN_PX, left)}px`;
    this.#node.style.top = `${Math.max(MARGIN_PX, top)}px`;
  }

  #key(event) {
    const step = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 }[event.key];
    if (event.key === "Tab") this.close();
    if (!step) return;
    event.preventDefault();
    const buttons = [...this.#node.querySelectorAll("button")];
    const from = event.target === this.#node ? Math.min(0, -step) : buttons.indexOf(event.target);
    buttons.at((from + step) % buttons.length).focus();
  }
}

const rank = ({ code }) => (MOST_USED.includes(code) ? MOST_USED.indexOf(code) : MOST_USED.length);
const byUse = (a, b) => rank(a) - rank(b);

function groupedByCode(offers) {
  const groups = new Map();
  for (const offer of offers) groups.set(offer.code, [...(groups.get(offer.code) ?? []), offer]);
  return groups;
}
