// The run's data, and the state of the field at any time. Sensors go by row.

const SINK = -1;
const BASE = -2;
// Further sinks are -3, -4 and so on.
const sinkId = (index) => (index ? BASE - index : SINK);
const sinkIndex = (node) => Math.max(BASE - node, 0);
const isSensor = (node) => node !== null && node !== undefined && !(node < 0 && Number.isInteger(node));

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

// How many leading items pass a test that, once failed, fails for all the rest.
function countWhile(items, test) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

function clock(seconds, decimals = 0) {
  const ticks = Math.floor(seconds * 10 ** decimals + 1e-6);
  const whole = Math.floor(ticks / 10 ** decimals);
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  const days = whole >= 86400 ? `${Math.floor(whole / 86400)} d ` : "";
  const part = decimals ? "." + String(ticks % 10 ** decimals).padStart(decimals, "0") : "";
  return `${days}${Math.floor(whole / 3600) % 24}:${two((whole / 60) % 60)}:${two(whole % 60)}${part}`;
}

// Seconds as the reports put them.
function duration(seconds) {
  const [unit, size] = [["d", 86400], ["h", 3600], ["min", 60]].find(([, size]) => seconds >= 2 * size) ?? [];
  if (unit) return `${(seconds / size).toFixed(1)} ${unit}`;
  return seconds >= 0.9995 || !seconds ? `${+seconds.toPrecision(3)} s` : `${+(1000 * seconds).toPrecision(3)} ms`;
}

const UNIT_SECONDS = { ms: 0.001, s: 1, m: 60, min: 60, h: 3600, d: 86400 };
const TIME_PART = /((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(ms|min|[smhd]|$)\s*/gy;

// Seconds from "90", "1h30m", or anything that `clock` and `duration` give; NaN from other text.
function parseTime(text) {
  const plain = text.trim().toLowerCase()
    .replace(/(?<![\d.,])[1-9]\d{0,2}(,\d{3})+(?![\d,])/, (number) => number.replaceAll(",", ""))
    .replace(/(\d+):([0-5]\d):([0-5]\d(\.\d+)?)$/, "$1h$2m$3s");
  const parts = [...plain.matchAll(TIME_PART)];
  // The last number of "1h30" could be minutes or seconds.
  if (!parts.length || parts.map(([part]) => part).join("") !== plain || (parts[1] && !parts.at(-1)[2])) return NaN;
  return +parts.reduce((sum, [, number, unit]) => sum + number * UNIT_SECONDS[unit || "s"], 0).toPrecision(15);
}

const readFrame = ([time, from, to, text, outcome, heardBy, airtime, sequence, ack]) =>
  ({ time, from, to, text, outcome, heardBy, airtime, sequence, ack });
const distanceBetween = ([x, y], [toX, toY]) => Math.hypot(toX - x, toY - y);
const isLost = ({ outcome }) => outcome.startsWith("lost");

class RunHistory {
  constructor(data) {
    Object.assign(this, data, { snapshots: [] });
    this.roles = new Set();
    this.clustered = false;
    this.mostSpent = 0;
    // Emulated seconds for which a ring spreads from a fault.
    this.ripple = this.end / 50;
    for (const snapshot of data.snapshots) this.add(snapshot);
  }

  add(snapshot) {
    snapshot.states = this.snapshots.at(-1)?.states.slice() ?? [];
    for (const [row, down, role, head, parents] of snapshot.changes) {
      snapshot.states[row] = { down, role, head, parents };
      if (role !== null) this.roles.add(role);
      if (head !== null) this.clustered = true;
    }
    this.mostSpent = snapshot.spent.reduce((a, b) => Math.max(a, b), this.mostSpent);
    this.snapshots.push(snapshot);
  }

  get nodes() {
    return [...this.names.keys(), ...this.snapshots[0].sinks.map((_, index) => sinkId(index)), ...(this.base ? [BASE] : [])];
  }

  name(node) {
    if (typeof node === "string") return node;
    return node === SINK ? "sink" : node === BASE ? "base" : (this.names[node] ?? `sink${sinkIndex(node) + 1}`);
  }

  named(text) {
    return this.nodes.find((node) => this.name(node) === text) ?? null;
  }

  // A frame's tooltip.
  describe({ from, to, text, outcome, heardBy }) {
    const listeners = heardBy.map((node) => this.name(node)).join(", ") || "nobody";
    return `${text}\nfrom ${this.name(from)}, ${to === null ? `heard by ${listeners}` : `to ${this.name(to)}, ${outcome}`}`;
  }

  // Where the page lacks part of the trace. A gap that lasts to the end resumes at null.
  get gaps() {
    return this.trace.stretches
      .map(([, time], place, stretches) => ({ time, resumes: stretches[place + 1]?.[0] ?? null }))
      .filter(({ time }) => time !== null);
  }

  // A sensor's cluster head; under a protocol that has none, the last sensor on its route.
  group(snapshot, row) {
    return this.clustered ? snapshot.states[row].head : snapshot.trees.root[row];
  }

  left(snapshot, row) {
    return snapshot.left?.[row] ?? Math.max(0, this.capacity[row] - snapshot.spent[row]);
  }

  // The share of its own battery that a sensor has left.
  charge(snapshot, row) {
    return this.left(snapshot, row) / this.capacity[row] || 0;
  }

  at(time) {
    const past = (list, key) => countWhile(list, (item) => item[key] <= time);
    const snapshot = this.snapshots[Math.max(0, past(this.snapshots, "time") - 1)];
    snapshot.trees ??= trees(snapshot.states);
    const down = snapshot.states.map((state) => state.down);
    snapshot.sinks.forEach((sink, index) => (down[sinkId(index)] = sink.down));
    const since = countWhile(this.switches, ([when]) => when <= snapshot.time);
    for (const [, row, isDown] of this.switches.slice(since, past(this.switches, 0))) {
      down[row] = isDown;
    }
    const injected = this.faults.slice(0, past(this.faults, "at"));
    const lasting = ({ kind, until }) =>
      kind !== "death" && kind !== "drain" && (until === null || time < until);
    return {
      time,
      snapshot,
      down,
      injected,
      faults: injected.filter(lasting),
      sinks: snapshot.sinks.map(({ place }, index) => placeAt(this.paths[index] ?? [], time) ?? place),
      phase: this.phases[past(this.phases, 0) - 1]?.[1],
    };
  }

  // An address that is nobody's is drawn at the first sink.
  place(node, moment) {
    if (node === BASE) return this.base ?? moment.sinks[0];
    return this.positions[node] ?? moment.sinks[sinkIndex(node)] ?? moment.sinks[0];
  }
}

function placeAt(path, time) {
  const turns = countWhile(path, ([when]) => when <= time);
  if (!turns) return null;
  const [since, x, y] = path[turns - 1];
  if (turns === path.length) return [x, y];
  const [until, toX, toY] = path[turns];
  const share = (time - since) / (until - since);
  return [x + share * (toX - x), y + share * (toY - y)];
}

// Along first parents: the last sensor on each one's route, and how many sensors each one carries.
// Sensors in or behind a loop have no root.
function trees(states) {
  const children = states.map(() => []);
  const root = states.map(() => null);
  const order = [];
  states.forEach(({ parents: [parent], role }, row) => {
    if (isSensor(parent)) return children[parent].push(row);
    order.push(row);
    if (parent !== undefined || role === "rendezvous") root[row] = row;
  });
  for (const row of order) {
    for (const child of children[row]) {
      root[child] = root[row];
      order.push(child);
    }
  }
  const load = states.map(() => 1);
  for (const row of order.reverse()) for (const child of children[row]) load[row] += load[child];
  return { root, load };
}
