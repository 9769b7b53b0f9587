// The socket to the mimic's server. It comes back by itself, and never sends a request twice.

import { Source } from "./railway.js";
import { word } from "./words.js";

const SILENT_MS = 3000; // the server speaks every second
const RETRY_MS = 1000;

/** Tells of "stations" (they are others now), "values" and "events". */
export class Link extends EventTarget {
  sources = [];
  lost = false;
  fault = ""; // what went wrong in the page itself
  #login = { user: "", password: "" };
  #socket = null;
  #heardAt = 0;
  #heardS = 0; // the same moment, by the server's clock
  #questions = new Map();
  #lastId = 0;

  constructor() {
    super();
    this.#open();
    setInterval(() => {
      const silentMs = performance.now() - this.#heardAt;
      if (this.#socket && silentMs > SILENT_MS) this.#lose();
      else if (!this.#socket && silentMs > RETRY_MS) this.#open();
    }, 250);
  }

  get stations() {
    return this.sources.flatMap((source) => source.stations);
  }

  get user() {
    return this.#login.user;
  }

  logIn(user, password) {
    this.#login = { user, password };
    this.#drop();
    this.sources = []; // what one login saw is not for the next
    this.#tell("stations");
    this.#open();
  }

  /** Resolves with the answer, or rejects with an Error that an operator can read. */
  ask(source, ask, text) {
    if (source.health !== "live") return Promise.reject(new Error(word("not_sent")));
    const id = ++this.#lastId;
    this.#socket.send(
      JSON.stringify({ id, source: source.index, ask, text, heard_s: this.#heardS }),
    );
    return new Promise((resolve, reject) => this.#questions.set(id, { resolve, reject }));
  }

  #open() {
    const url = new URL("desk", location.href);
    url.protocol = url.protocol.replace("http", "ws");
    const socket = new WebSocket(url);
    socket.onopen = () => socket.send(JSON.stringify(this.#login));
    socket.onmessage = ({ data }) => this.#hear(JSON.parse(data));
    socket.onclose = () => this.#lose();
    this.#socket = socket;
    this.#heardAt = performance.now();
  }

  #drop() {
    if (this.#socket) {
      this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
      this.#socket.close();
    }
    this.#socket = null;
    for (const { reject } of this.#questions.values()) reject(new Error(word("no_answer")));
    this.#questions.clear();
  }

  #lose() {
    this.#drop();
    this.lost = true;
    this.#heardAt = performance.now();
    for (const source of this.sources) source.disconnect("");
    this.#tell("values");
  }

  #hear(message) {
    this.#heardAt = performance.now();
    this.#heardS = message.sent_s;
    const source = this.sources[message.source];
    switch (message.type) {
      case "sources":
        this.lost = false;
        this.sources = message.urls.map((urls, n) => this.sources[n] ?? new Source(n, urls));
        return this.#tell("stations");
      case "stations":
        source.connect(message);
        return this.#tell("stations");
      case "values":
        source.update(message.values);
        return this.#tell("values");
      case "denied":
      case "down":
        source.disconnect(message.problem);
        source.denied = message.type === "denied";
        return this.#tell(source.denied ? "denied" : "values", source);
      case "events":
        return this.#tell("events", message.events);
      case "answer":
        return this.#settle(message);
    }
  }

  #settle({ id, value, error }) {
    const question = this.#questions.get(id);
    this.#questions.delete(id);
    if (error === undefined) question.resolve(value);
    else question.reject(new Error(error));
  }

  #tell(type, detail) {
    this.dispatchEvent(new CustomEvent(type, { detail }));
  }
}
