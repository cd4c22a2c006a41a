// Draws the field at one moment, and finds the node under the pointer.

const INK = "#1f2933";
const GREY = "#9aa4af";
const ALARM = "#d7191c";
const SINK_COLOUR = "#ffb000";
const TOUR_COLOURS = ["#7b3294", "#008837", "#c2571a", "#0571b0"];
const GROUP_COLOURS = [
  "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8c6d46", "#98b83c", "#6a5acd",
];
const MOST_LABELS = 800;

// Sizes a canvas to its box at the screen's own resolution, and clears it.
function penFor(canvas) {
  const ratio = window.devicePixelRatio || 1;
  const width = Math.round(canvas.clientWidth * ratio);
  const height = Math.round(canvas.clientHeight * ratio);
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  return pen;
}

function strokeLines(pen, lines, colour, width, dashes = []) {
  pen.beginPath();
  for (const [first, ...rest] of lines) {
    pen.moveTo(...first);
    for (const point of rest) pen.lineTo(...point);
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dashes);
  pen.stroke();
  pen.setLineDash([]);
}

// A regular polygon, a star if `dent` is below 1, or a circle if it has no corners.
function shape(pen, [x, y], radius, { corners = 0, turn = 0, dent = 1, fill, edge, width = 1 }) {
  pen.beginPath();
  if (!corners) pen.arc(x, y, radius, 0, 2 * Math.PI);
  for (let corner = 0; corner < corners; corner++) {
    const angle = 2 * Math.PI * (corner / corners + turn);
    const reach = corner % 2 ? radius * dent : radius;
    pen.lineTo(x + reach * Math.sin(angle), y - reach * Math.cos(angle));
  }
  pen.closePath();
  Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: width });
  if (fill) pen.fill();
  if (edge) pen.stroke();
}

function drawSensor(pen, point, radius, role, fill) {
  if (role === null || role === "member") return shape(pen, point, radius, { fill });
  if (role !== "rendezvous" && role !== "head") return shape(pen, point, 1.45 * radius, { corners: 3, fill });
  const [size, turn] = role === "head" ? [2, 1 / 8] : [3.5, 0];
  shape(pen, point, 1.3 * radius + size, { corners: 4, turn, fill, edge: INK, width: 1.4 });
}

function drawCross(pen, [x, y], size, colour) {
  const strokes = [-size, size].map((rise) => [[x - size, y - rise], [x + size, y + rise]]);
  strokeLines(pen, strokes, colour, 2);
}

const drawSink = (pen, point, radius) =>
  shape(pen, point, radius, { corners: 10, dent: 0.5, fill: SINK_COLOUR, edge: INK, width: 1.3 });
const tourColour = (index) => TOUR_COLOURS[index % TOUR_COLOURS.length];

// A ring in the colour of a sink's tour, which opens as its battery empties.
function drawGauge(pen, [x, y], radius, charge, colour) {
  pen.beginPath();
  pen.arc(x, y, radius, -Math.PI / 2, 2 * Math.PI * charge - Math.PI / 2);
  Object.assign(pen, { strokeStyle: colour, lineWidth: 3 });
  pen.stroke();
}

const drawBase = (pen, point, radius) =>
  shape(pen, point, radius, { corners: 5, fill: "#fff", edge: INK, width: 2 });

// The largest of 1, 2, 5, 10, 20 and so on that is no more than a value.
function roundStep(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return [5, 2, 1].find((step) => step * decade <= 1.0001 * value) * decade;
}

function colourRamp(stops, steps = 64) {
  const parts = stops.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  return Array.from({ length: steps }, (_, step) => {
    const place = (step / (steps - 1)) * (parts.length - 1);
    const low = Math.min(Math.floor(place), parts.length - 2);
    const mix = (value, part) => Math.round(value + (place - low) * (parts[low + 1][part] - value));
    return `rgb(${parts[low].map(mix)})`;
  });
}

class FieldView {
  constructor(canvas, run) {
    this.canvas = canvas;
    this.run = run;
    this.groupColours = new Map();
    this.ramps = { battery: colourRamp(run.colours.battery), spent: colourRamp(run.colours.spent) };
    const points = [...run.positions, ...run.snapshots.flatMap(({ sinks }) => sinks.map(({ place }) => place))];
    const ends = (pick) => [0, 1].map((axis) => points.reduce((a, p) => pick(a, p[axis]), points[0][axis]));
    const [low, high] = [ends(Math.min), ends(Math.max)];
    this.middle = low.map((value, axis) => (value + high[axis]) / 2);
    this.span = low.map((value, axis) => high[axis] - value);
    this.reset();
  }

  reset() {
    this.centre = [...this.middle];
    this.zoom = 1;
  }

  // Pixels to the metre.
  get scale() {
    const room = [this.canvas.clientWidth, this.canvas.clientHeight];
    const least = Math.max(...this.span) / 100 || 10;
    const fits = room.map((pixels, axis) => Math.max(1, pixels - 44) / Math.max(this.span[axis], least));
    return this.zoom * Math.min(...fits);
  }

  projection() {
    const { scale, centre, canvas } = this;
    const [across, down] = [canvas.clientWidth / 2, canvas.clientHeight / 2];
    return ([x, y]) => [across + (x - centre[0]) * scale, down - (y - centre[1]) * scale];
  }

  pan(right, down) {
    this.centre = [this.centre[0] - right / this.scale, this.centre[1] + down / this.scale];
  }

  zoomAt(x, y, factor) {
    const [right, down] = [x - this.canvas.clientWidth / 2, y - this.canvas.clientHeight / 2];
    this.pan(-right, -down);
    this.zoom = Math.min(1000, Math.max(1, this.zoom * factor));
    this.pan(right, down);
  }

  nodeAt(x, y, moment, reach = 14) {
    const project = this.projection();
    let [found, nearest] = [null, reach];
    for (const node of this.run.nodes) {
      const distance = distanceBetween(project(this.run.place(node, moment)), [x, y]);
      if (distance < nearest) [found, nearest] = [node, distance];
    }
    return found;
  }

  // The route or faulty link under the pointer, as its two ends.
  linkAt(x, y, moment) {
    const project = this.projection();
    const routes = moment.snapshot.states.flatMap(({ parents }, row) =>
      moment.down[row] ? [] : parents.map((parent) => [row, parent]),
    );
    let [found, nearest] = [null, 8];
    for (const link of [...routes, ...moment.faults.flatMap((fault) => fault.links)]) {
      const [[fromX, fromY], [toX, toY]] = link.map((node) => project(this.run.place(node, moment)));
      const [across, down] = [toX - fromX, toY - fromY];
      const along = ((x - fromX) * across + (y - fromY) * down) / (across ** 2 + down ** 2);
      const share = Math.min(1, Math.max(0, along));
      const distance = Math.hypot(fromX + share * across - x, fromY + share * down - y);
      if (distance < nearest) [found, nearest] = [link, distance];
    }
    return found;
  }

  // The size of a sensor's dot, in pixels.
  get radius() {
    const spacing = (Math.max(...this.span) * this.scale || 400) / Math.sqrt(this.run.names.length);
    return Math.min(7, Math.max(1.2, 1 + spacing / 11));
  }

  draw(moment, { colouring, routes, labels, chosen, link }) {
    const { run, canvas, radius } = this;
    const pen = penFor(canvas);
    const project = this.projection();
    const sensors = run.positions.map(project);
    const at = (node) => sensors[node] ?? project(run.place(node, moment));
    const { states, sinks } = moment.snapshot;
    pen.lineCap = pen.lineJoin = "round";
    if (routes) this.drawRoutes(pen, moment, at, radius);
    sinks.forEach(({ tour }, index) => {
      if (tour.length > 1) strokeLines(pen, [[...tour, tour[0]].map(project)], tourColour(index), 2, [7, 6]);
    });
    if (isSensor(chosen)) this.drawWayOut(pen, moment, chosen, at);
    if (link) strokeLines(pen, [link.map(at)], INK, 6);
    for (const plain of [true, false]) {
      states.forEach(({ role }, row) => {
        if (plain === (role === "rendezvous" || role === "head")) return;
        if (moment.down[row]) drawCross(pen, sensors[row], Math.max(3, 0.8 * radius), INK);
        else drawSensor(pen, sensors[row], radius, role, this.colour(moment.snapshot, row, colouring));
      });
    }
    for (const fault of moment.faults) this.drawFault(pen, fault, at, project, radius);
    this.drawImpacts(pen, moment, at, radius);
    if (run.base) drawBase(pen, at(BASE), 11);
    sinks.forEach(({ charge }, index) => {
      const node = sinkId(index);
      if (moment.down[node]) return drawCross(pen, at(node), 10, tourColour(index));
      drawSink(pen, at(node), 13);
      if (charge !== null || sinks.length > 1) drawGauge(pen, at(node), 16, charge ?? 1, tourColour(index));
    });
    if (chosen !== null) shape(pen, at(chosen), 1.3 * radius + 7, { edge: INK, width: 2 });
    Object.assign(pen, { font: "11px sans-serif", fillStyle: INK });
    if (labels) this.drawLabels(pen, sensors, radius);
    this.drawRuler(pen);
  }

  colour(snapshot, row, colouring) {
    const { run } = this;
    if (colouring === "cluster") {
      const group = run.group(snapshot, row);
      return group === null ? GREY : (this.groupColours.get(group) ?? this.deal(snapshot, group));
    }
    const share = colouring === "spent" ? snapshot.spent[row] / run.mostSpent || 0 : run.charge(snapshot, row);
    const ramp = this.ramps[colouring];
    return ramp[Math.round(share * (ramp.length - 1))];
  }

  // A new group gets the colour that is used farthest from it, and keeps it from then on.
  deal(snapshot, group) {
    const { run, groupColours } = this;
    const [x, y] = run.positions[group] ?? this.middle;
    const nearest = new Map(GROUP_COLOURS.map((colour) => [colour, Infinity]));
    run.positions.forEach((point, row) => {
      const colour = groupColours.get(run.group(snapshot, row));
      if (colour) nearest.set(colour, Math.min(nearest.get(colour), distanceBetween(point, [x, y])));
    });
    const best = GROUP_COLOURS.reduce((a, b) => (nearest.get(b) > nearest.get(a) ? b : a));
    groupColours.set(group, best);
    return best;
  }

  // A route is wider the more sensors it carries. Lines of one width go in one stroke, for speed.
  drawRoutes(pen, { snapshot, down }, at, radius) {
    const byWidth = [];
    const spare = [];
    snapshot.states.forEach(({ parents }, row) => {
      if (down[row]) return;
      const width = Math.round(Math.log2(snapshot.trees.load[row]));
      parents.forEach((parent, rank) => {
        (rank ? spare : (byWidth[width] ??= [])).push([at(row), at(parent)]);
      });
    });
    strokeLines(pen, spare, "#dde2e7", 0.8);
    byWidth.forEach((lines, width) => strokeLines(pen, lines, GREY, 0.8 + (0.2 + 0.08 * radius) * width));
  }

  drawWayOut(pen, { snapshot, down }, chosen, at) {
    const way = [];
    let node = chosen;
    for (; node !== undefined && !way.includes(node); node = snapshot.states[node]?.parents[0]) {
      way.push(node);
      if (down[node]) break;
    }
    strokeLines(pen, [[...way, ...(node === undefined ? [] : [node])].map(at)], INK, 2.5);
  }

  drawFault(pen, fault, at, project, radius) {
    const links = fault.links.map((link) => link.map(at));
    strokeLines(pen, links, ALARM, 2, fault.kind === "cut" ? [] : [2, 4]);
    for (const [from, to] of fault.kind === "cut" ? links : []) {
      drawCross(pen, [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2], 3, ALARM);
    }
    for (const node of fault.nodes) {
      shape(pen, at(node), isSensor(node) ? radius + 4 : 20, { edge: ALARM, width: 1.5 });
    }
    if (fault.everywhere) {
      const [right, bottom] = [this.canvas.clientWidth - 2, this.canvas.clientHeight - 2];
      strokeLines(pen, [[[2, 2], [right, 2], [right, bottom], [2, bottom], [2, 2]]], ALARM, 2, [2, 4]);
    }
    if (fault.center) {
      shape(pen, project(fault.center), fault.radius * this.scale, { fill: ALARM + "20", edge: ALARM });
    }
    if (fault.line) {
      const [[x, y], [toX, toY]] = fault.line.map(project);
      const far = (Math.hypot(x, y) + 4000) / Math.hypot(toX - x, toY - y);
      const ends = [-far, far].map((share) => [x + share * (toX - x), y + share * (toY - y)]);
      strokeLines(pen, [ends], ALARM, 2.5, [10, 7]);
    }
  }

  // A ring spreads from whatever a fault has just hit, so that brief faults are not missed.
  drawImpacts(pen, { injected, time }, at, radius) {
    for (const fault of injected.slice(-50)) {
      const age = (time - fault.at) / this.run.ripple;
      if (!(age < 1)) continue;
      pen.globalAlpha = 1 - age;
      for (const node of [...fault.nodes, ...fault.links.map(([sender]) => sender)]) {
        shape(pen, at(node), radius + 5 + 14 * age, { edge: ALARM, width: 2 });
      }
      pen.globalAlpha = 1;
    }
  }

  drawLabels(pen, sensors, radius) {
    const { clientWidth, clientHeight } = this.canvas;
    let room = MOST_LABELS;
    sensors.forEach(([x, y], row) => {
      const seen = x > 0 && y > 0 && x < clientWidth && y < clientHeight;
      if (seen && room-- > 0) pen.fillText(this.run.names[row].slice(0, 24), x + radius + 2, y - radius);
    });
  }

  drawRuler(pen) {
    const metres = roundStep(90 / this.scale);
    const [y, end] = [this.canvas.clientHeight - 8, 10 + metres * this.scale];
    strokeLines(pen, [[[10, y - 4], [10, y], [end, y], [end, y - 4]]], INK, 1);
    pen.fillText(`${+metres.toPrecision(1)} m`, end + 5, y + 1);
  }

  drawLegend(box) {
    const { run } = this;
    const middle = [11, 11];
    const line = (colour, dashes) => (pen) => strokeLines(pen, [[[1, 11], [21, 11]]], colour, 2, dashes);
    const roles = [...run.roles].sort().slice(0, 8);
    const entries = [
      ...roles.map((role) => [role, (pen) => drawSensor(pen, middle, 4, role, this.ramps.battery.at(-1))]),
      ["down", (pen) => drawCross(pen, middle, 4, INK)],
      ["sink", (pen) => drawSink(pen, middle, 9)],
      ...(run.base ? [["base", (pen) => drawBase(pen, middle, 7)]] : []),
      ["route", line(GREY)],
      ["tour", line(tourColour(0), [5, 3])],
      ["fault", line(ALARM)],
    ];
    box.replaceChildren();
    for (const [text, paint] of entries) {
      const icon = document.createElement("canvas");
      box.appendChild(withText("span", text.slice(0, 30))).prepend(icon);
      paint(penFor(icon));
    }
  }
}
