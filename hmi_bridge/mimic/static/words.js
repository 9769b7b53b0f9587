// The page's language. Command mnemonics are Spanish in both.

import { byId } from "./dom.js";
import { PHRASES } from "./phrases.js";

const LANGUAGES = ["en", "es"];
const root = document.documentElement;

const wishes = [new URLSearchParams(location.search).get("lang"), ...navigator.languages];
root.lang =
  wishes.map((wish) => wish?.slice(0, 2)).find((wish) => LANGUAGES.includes(wish)) ?? "en";

/** A phrase, with `value` in place of its {}. A key that has no phrase stands for itself. */
export function word(key, value) {
  const phrase = Object.hasOwn(PHRASES, key) ? PHRASES[key][LANGUAGES.indexOf(root.lang)] : key;
  return phrase.replaceAll("{}", () => value);
}

export const describe = (code) => code?.[root.lang === "es" ? "spanish" : "english"] ?? "";

export const clock = (date) => date.toTimeString().slice(0, 8);

/** The choice is kept in the address, so that it survives a reload and can be bookmarked. */
export function switchLanguage() {
  root.lang = LANGUAGES.find((language) => language !== root.lang);
  history.replaceState(null, "", `?lang=${root.lang}`);
  translatePage();
}

export function translatePage() {
  for (const node of document.querySelectorAll("[data-word]"))
    node.textContent = word(node.dataset.word);
  for (const node of document.querySelectorAll("[data-label]")) {
    const text = word(node.dataset.label);
    node.setAttribute("aria-label", text);
    if (node.matches("button, select, input")) node.title = text;
    if (node.matches("input")) node.placeholder = text;
  }
  byId("language").textContent = word("other_language");
}
