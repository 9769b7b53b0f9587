// What the page says of itself: that it cannot be believed, or what to try next.

import { byId, html, refill, setText } from "./dom.js";
import { word } from "./words.js";

export function showOutages(link) {
  const down = link.sources.filter(({ health }) => health !== "live");
  const lines = link.lost
    ? [[word("health_lost"), word("mimic_lost")]]
    : down.map(({ health, stations, url, problem }) => [
        word(`health_${health}`),
        [stations.map((station) => station.id).join(", "), url, problem]
          .filter(Boolean)
          .join(" · "),
      ]);
  if (link.fault) lines.unshift([word("page_failed"), link.fault]);
  const failed =
    Boolean(link.fault) || link.lost || down.some(({ health }) => health !== "connecting");
  byId("outage").hidden = !lines.length;
  document.body.classList.toggle("failed", failed);
  refill(byId("outage"), lines, () =>
    lines.map(([what, where]) => html("p", {}, html("b", {}, what), ` ${where}`)),
  );
  const [first] = link.stations;
  document.title = [failed && `⚠ ${lines[0][0]}`, first?.name, "softplc"]
    .filter(Boolean)
    .join(" · ");
  // The lamps step only as the scan count rises, so a frozen page shows as frozen.
  const counts = link.sources.map((source) => source.values.get("Interlocking.scan_count"));
  const pulse = byId("pulse");
  if (!lines.length && pulse.dataset.counts !== counts.join()) {
    pulse.dataset.counts = counts.join();
    pulse.dataset.step = Math.floor(performance.now() / 500) % 3;
  }
}

export function showHint(stations, routing, simulation) {
  setText(
    byId("hint"),
    stations.some((station) => station.live) ? hint(stations, routing, simulation) : "",
  );
}

function hint(stations, { origin }, { worlds, trains }) {
  if (origin) return word("hint_destination", origin.name);
  const ours = stations.filter((station) => station.ours);
  if (!ours.length) return word("hint_control");
  const fresh = ours.find((station) => station.read("", "awaiting_reset"));
  if (fresh) return word("hint_reset", fresh.id);
  const routes = ours.some(({ layout }) => Object.keys(layout.movements).length);
  if (worlds.length && !trains.length) {
    return word(
      routes && worlds.some(([, { entries }]) => entries.length)
        ? "hint_train"
        : "hint_place_train",
    );
  }
  return word(routes ? "hint_route" : "hint_menu");
}
