// What stands beside the track, after the operator's manual of an ADIF local post. Each drawing
// function gives the function that keeps its symbol up to date.

import { classes, setAttribute, setText, svg } from "./dom.js";
import { moved, transform } from "./paths.js";
import { drawCross } from "./track.js";

// The colours of a signal's round head, its square and its mast.
const ASPECTS = {
  dark: ["red flashing", "off", "red"],
  stop: ["red", "red", "red"],
  call_on: ["red", "white flashing", "red"],
  shunt: ["red", "white", "red"],
  ertms: ["red", "blue", "red"],
  on_sight: ["red", "yellow", "red"],
  caution: ["yellow", "yellow", "yellow"],
  preliminary_caution: ["yellow", "white", "yellow"],
  reduce_speed: ["green", "yellow", "yellow"],
  conditional_clear: ["green flashing", "green", "green"],
  clear: ["green", "green", "green"],
};
const UNKNOWN = ["off", "off", "off"];
const MAST = "M-18 -7h3v5.5h20v3h-20v5.5h-3z";
const BOARDS = { shunt: "M3 -6.5h13v13h-13z", marker: "M4 -8l14 8l-14 8z" };
const BEARINGS = { left: -90, centre: 0, right: 90 };
const HEAD_PITCH = 16;
const ARROW = "M2 -5h20v-7l18 12l-18 12v-7h-20z";

const target = (width, height) =>
  svg("rect", { class: "target", x: -width / 2, y: -height / 2, width, height });

const upright = ([x, y], attributes) => svg("text", { x, y, ...attributes });

export function drawSignal(station, name, group) {
  const { pose, at, into, heads } = station.layout.signals[name];
  const extra = HEAD_PITCH * heads.slice(1).length;
  const symbol = svg("g", { transform: `translate(${-extra / 2})` });
  group.append(svg("g", { transform: transform(pose) }, target(44 + extra, 26), symbol));
  const joint = station.layout.joints[at][into]; // heading against the signal
  const updates = [
    (heads.length ? drawHeads : drawHead)(station, name, symbol),
    drawOrigin(station, name, group, joint, opposite(joint, pose, -16)),
    drawDestination(station, name, group, moved(joint, 10), opposite(joint, pose, 18)),
  ];
  return () => updates.forEach((update) => update());
}

function drawHead(station, name, symbol) {
  const { kind } = station.layout.signals[name];
  const mast = svg("path", { d: MAST });
  const square = kind === "shunt" ? null : svg("path", { d: "M-7 -5h9v10h-9z" });
  const head = BOARDS[kind]
    ? svg("path", { d: BOARDS[kind] })
    : svg("circle", { cx: 10.5, r: 7.5 });
  symbol.append(...[mast, square, head].filter(Boolean));
  return () => {
    const aspect = station.read(name, "aspect");
    const colours = ASPECTS[aspect] ?? UNKNOWN;
    setAttribute(head, "class", `lamp ${colours[0]}`);
    if (square) setAttribute(square, "class", `lamp ${colours[1]}`);
    // A shunt signal has no square, and shows its white in its foot.
    setAttribute(mast, "class", `lamp ${colours[!square && aspect === "shunt" ? 1 : 2]}`);
  };
}

/** Heads on one mast, each with an arrow that points as its route does for the driver. */
function drawHeads(station, name, symbol) {
  const mast = symbol.appendChild(svg("path", { d: MAST }));
  const lamps = station.layout.signals[name].heads.map((head, n) => {
    const lamp = svg("circle", { r: 7.5, "data-head": head });
    const arrow = svg("path", { class: "bearing", d: "M-2 -3.5L2.5 0L-2 3.5" });
    symbol.append(
      svg("g", { transform: transform([10.5 + HEAD_PITCH * n, 0, BEARINGS[head]]) }, lamp, arrow),
    );
    return [lamp, `aspect_${head}`];
  });
  const colours = (attribute) => ASPECTS[station.read(name, attribute)] ?? UNKNOWN;
  return () => {
    setAttribute(mast, "class", `lamp ${colours("aspect")[2]}`);
    for (const [lamp, attribute] of lamps)
      setAttribute(lamp, "class", `lamp ${colours(attribute)[0]}`);
  };
}

/** A place near a joint, across the track from its signal. */
function opposite(joint, signal, ahead) {
  const [left, right] = [-17, 17].map((side) => moved(joint, ahead, side));
  const apart = ([x, y]) => Math.hypot(x - signal[0], y - signal[1]);
  return apart(left) > apart(right) ? left : right;
}

/** The square on the track where a movement starts, and the seconds left of DAI. */
function drawOrigin(station, name, group, joint, timerAt) {
  const mark = svg("rect", { x: -6.5, y: -6.5, width: 13, height: 13 });
  const timer = upright(timerAt, { class: "timer" });
  group.append(svg("g", { transform: transform(moved(joint, -10)) }, mark), timer);
  return () => {
    const route = station.read(name, "route") ?? "free";
    const state = station.read(name, "alarm_RS") ? "passed" : route;
    setAttribute(
      mark,
      "class",
      `mark origin ${state} ${station.read(name, "route_kind") === "M" ? "shunt" : "train"}`,
    );
    setText(timer, (route === "cancelling" && station.read(name, "timer_s")) || "");
  };
}

function kindOfLock(station, movements) {
  const shunts = ({ sections }) => station.read(sections.at(-1), "locked") === "shunt";
  return movements.some(shunts) ? "shunt" : "train";
}

/** The circle where a movement ends, the seconds left of DEI, and the cross of BD. */
function drawDestination(station, name, group, pose, timerAt = moved(pose, 0, -17)) {
  const [mark, cross] = [
    svg("circle", { cx: pose[0], cy: pose[1], r: 7 }),
    drawCross(moved(pose, 16)),
  ];
  const timer = upright(timerAt, { class: "timer releasing" });
  group.append(mark, cross, timer);
  const movements = Object.values(station.layout.movements).filter(
    (each) => each.destination === name,
  );
  return () => {
    const is = (attribute) => station.read(name, attribute);
    const state = classes({ free: !is("destination_locked"), releasing: is("emergency_release") });
    setAttribute(mark, "class", `mark destination ${state} ${kindOfLock(station, movements)}`);
    setAttribute(cross, "visibility", is("destination_blocked") ? null : "hidden");
    setText(timer, is("emergency_timer_s") || "");
  };
}

/** Just inside the end of the track, heading back along it. */
function inside({ joints }, joint) {
  const [x, y, degrees] = Object.values(joints[joint])[0];
  return moved([x, y, degrees + 180], 12);
}

export function drawBuffer(station, name, group) {
  const { pose, at } = station.layout.buffers[name];
  const stop = svg("path", { class: "buffer", d: "M6 -10H0V10H6" });
  group.append(svg("g", { transform: transform(pose) }, target(30, 36), stop));
  return drawDestination(station, name, group, inside(station.layout, at));
}

export function drawLine(station, name, group) {
  const { pose, at, block: type } = station.layout.lines[name];
  const arrow = (turn) => {
    const node = svg("g", { transform: `rotate(${turn})` });
    node.append(svg("rect", { x: 0, y: -13, width: 42, height: 26 }), svg("path", { d: ARROW }));
    return node;
  };
  const [outward, inward] = [arrow(0), arrow(180)];
  const below = 13 + 29 * Math.abs(Math.sin((pose[2] * Math.PI) / 180)) + 9;
  const notes = upright([pose[0], pose[1] + below], { class: "notes" });
  group.append(svg("g", { transform: transform(pose) }, target(90, 36), outward, inward), notes);
  const showDestination = drawDestination(station, name, group, inside(station.layout, at));
  return () => {
    const is = (attribute) => station.read(name, attribute);
    const block = is("block");
    const common = { arrow: true, open_end: type === "none", no_data: block === "no_data" };
    setAttribute(
      outward,
      "class",
      classes({
        ...common,
        set: block === "outgoing",
        usable: block === "outgoing" && is("may_depart"),
        prohibited: is("neighbour_prohibits"),
        runaway: is("runaway_outward"),
      }),
    );
    setAttribute(
      inward,
      "class",
      classes({
        ...common,
        set: block === "incoming",
        prohibited: is("prohibited"),
        runaway: is("runaway") && !is("runaway_outward"),
      }),
    );
    setText(
      notes,
      classes({
        NB: is("out_of_order"),
        CSB: is("signals_closed") || is("neighbour_closed_signals"),
        AAS: is("withheld") || is("neighbour_withholds"),
      }),
    );
    showDestination();
  };
}

export function drawLevelCrossing(station, name, group) {
  const road = svg("path", { class: "road", d: "M-9 -20v14m0 12v14M9 -20v14m0 12v14" });
  const barriers = svg("path", { d: "M-9 -12H9M-9 12H9" });
  const { pose } = station.layout.level_crossings[name];
  group.append(svg("g", { transform: transform(pose) }, target(28, 44), road, barriers));
  return () => setAttribute(barriers, "class", `barriers ${station.read(name, "state")}`);
}

export function drawCounter(station, name, group) {
  const { pose } = station.layout.counters[name];
  const heads = [-8, 8].map((cy) => svg("circle", { class: "counter", cy, r: 2.5 }));
  group.append(svg("g", { transform: transform(pose) }, target(8, 22), heads));
  return () => {};
}
