// The command bar. Every command goes through here, however it was given.

import { byId, html, refill, setAttribute, setText } from "./dom.js";
import { describe, word } from "./words.js";

const MOST_COMPLETIONS = 12;
const MOST_REMEMBERED = 50;

export class Orders {
  #link;
  #line = byId("command");
  #history = [];
  #recalled = 0;
  #asked = 0;

  constructor(link, onCancel) {
    this.#link = link;
    byId("command-bar").onsubmit = (event) => {
      event.preventDefault();
      this.#enter();
    };
    this.#line.oninput = () => this.#complete();
    this.#line.onkeydown = (event) => this.#recall(event);
    byId("confirm").onclick = () => this.send(`ME ${this.#pending().id}`);
    byId("cancel").onclick = () => {
      const station = this.#pending();
      if (station) this.send(`BL ${station.id}`);
      this.#line.value = "";
      onCancel();
    };
  }

  /** The command goes to the interlocking of the station that it names. */
  send(text) {
    const id = text
      .split(/[\s,]+/)
      .filter(Boolean)[1]
      ?.toUpperCase();
    const named = this.#link.stations.find((station) => station.id.toUpperCase() === id);
    const { sources } = this.#link;
    const source = named?.source ?? sources.find((each) => each.health === "live") ?? sources[0];
    return this.#ask(source, "command", text);
  }

  simulate(source, text) {
    return this.#ask(source, "simulate", text);
  }

  /** Why each offer would be refused now, by its text; "" if it would be accepted. */
  async objections(station, offers) {
    const texts = offers.map((offer) => offer.text);
    try {
      return texts.length
        ? await this.#link.ask(station.source, "objections", texts.join("\n"))
        : {};
    } catch (error) {
      return Object.fromEntries(texts.map((text) => [text, error.message]));
    }
  }

  update() {
    const notes = this.#link.stations
      .filter((station) => station.pending)
      .map(({ source, pending: { text, code, waitS, leftS } }) => {
        const countdown = waitS ? word("confirm_in", waitS) : word("confirm_now", leftS);
        return `${text} · ${describe(source.codes[code])} · ${countdown}`;
      });
    refill(byId("pending"), notes, () => notes.map((note) => html("p", {}, note)));
    const ours = this.#pending()?.pending;
    byId("confirm").disabled = !ours || ours.waitS > 0;
    setText(byId("confirm"), ours ? `ME ${ours.waitS || ours.leftS}` : "ME");
  }

  /** The station whose special command the ME button confirms: the one that lapses first. */
  #pending() {
    return this.#link.stations
      .filter((station) => station.pending?.ours)
      .sort((a, b) => a.pending.leftS - b.pending.leftS)[0];
  }

  async #ask(source, ask, text) {
    const number = ++this.#asked;
    this.#respond(text, "sent");
    let answer;
    try {
      answer = await this.#link.ask(source, ask, text);
    } catch (error) {
      answer = { result: "failed", reason: error.message };
    }
    // A later command's answer is not overwritten by an earlier one's, unless that went wrong.
    if (number === this.#asked || answer.result !== "accepted") {
      this.#respond(text, answer.result, answer.reason);
    }
    return answer.result;
  }

  #respond(text, result, reason) {
    const response = byId("response");
    setAttribute(response, "class", result);
    response.replaceChildren(html("b", {}, text), ` ${word(result)}`, reason ? `: ${reason}` : "");
    response.title = response.textContent;
  }

  #enter() {
    const text = this.#line.value.trim();
    if (!text) return;
    this.#history = [...this.#history.filter((each) => each !== text), text].slice(
      -MOST_REMEMBERED,
    );
    this.#recalled = this.#history.length;
    this.#line.value = "";
    this.#complete();
    this.send(text);
  }

  #complete() {
    const typed = this.#line.value
      .toUpperCase()
      .replace(/[\s,]+/g, " ")
      .trimStart();
    const texts = this.#link.stations
      .flatMap((station) => station.catalogue.elements.flatMap((element) => element.offers))
      .map((offer) => offer.text)
      .filter(
        (text) => typed && text.toUpperCase().startsWith(typed) && text.length > typed.length,
      );
    const options = texts.slice(0, MOST_COMPLETIONS).map((value) => html("option", { value }));
    byId("completions").replaceChildren(...options);
  }

  #recall(event) {
    const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (!step || byId("completions").children.length) return;
    event.preventDefault();
    this.#recalled = Math.min(this.#history.length, Math.max(0, this.#recalled + step));
    this.#line.value = this.#history[this.#recalled] ?? "";
  }
}
