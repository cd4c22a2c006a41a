// The field and the chosen node's panel, for the replay and the live page alike.
// Users' names only ever enter the page as text.

const element = (id) => document.getElementById(id);
const LOG_LINES = 30;

function showFacts(list, facts) {
  const cells = facts.flat();
  while (list.children.length > cells.length) list.lastChild.remove();
  cells.forEach((text, place) => {
    const cell = list.children[place] ?? list.appendChild(document.createElement(place % 2 ? "dd" : "dt"));
    if (cell.textContent !== text) cell.textContent = text;
  });
}

function withText(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function notify(text, refused = false) {
  element("notice").textContent = text;
  element("notice").className = refused ? "refused" : "";
}

// Dragging pans a canvas, and Ctrl and the wheel zoom it. What has a tooltip can be clicked.
function listenToPointer(canvas, { pan, zoom, click, tooltip }) {
  let dragged = 0;
  canvas.onpointerdown = () => (dragged = 0);
  canvas.onpointermove = ({ buttons, movementX, movementY, offsetX, offsetY }) => {
    if (buttons) {
      dragged += Math.hypot(movementX, movementY);
      return pan(movementX, movementY);
    }
    canvas.title = tooltip(offsetX, offsetY);
    canvas.style.cursor = canvas.title ? "pointer" : "";
  };
  canvas.onclick = ({ offsetX, offsetY }) => {
    if (dragged < 5) click(offsetX, offsetY);
  };
  canvas.onwheel = (event) => {
    // A plain wheel is left to scroll the page.
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(Math.exp(-event.deltaY / 300), event.offsetX, event.offsetY);
  };
}

const joules = (value) => `${+value.toPrecision(4)} J`;
const percent = (share) => (share >= 1 ? "100%" : `${(100 * Math.min(share, 0.999)).toFixed(1)}%`);
const thousands = (count) => count.toLocaleString("en");

// A subclass has `draw`, which calls `show` with the moment that it is at.
class FieldPanel {
  constructor(run) {
    this.run = run;
    this.field = new FieldView(element("field"), run);
    this.chart = run.trace && new SequenceChart(element("sequence"), run);
    this.chosen = null;
    this.link = null;
    this.field.drawLegend(element("legend"));
    for (const id of ["colouring", "routes", "labels"]) element(id).onchange = () => this.draw();
    element("control-only").onchange = () => this.choose(this.chosen);
    element("find").oninput = ({ target }) => this.choose(run.named(target.value));
    this.listenToField();
    new ResizeObserver(() => this.draw()).observe(element("field"));
  }

  listenToField() {
    const { field } = this;
    listenToPointer(field.canvas, {
      pan: (right, down) => (field.pan(right, down), this.draw()),
      zoom: (factor, x, y) => (field.zoomAt(x, y, factor), this.draw()),
      click: (x, y) => this.choose(this.targetAt(x, y)),
      tooltip: (x, y) => [this.targetAt(x, y) ?? []].flat().map((node) => this.run.name(node)).join(" → "),
    });
    field.canvas.ondblclick = () => (field.reset(), this.draw());
  }

  targetAt(x, y) {
    return this.field.nodeAt(x, y, this.moment);
  }

  choose(node) {
    this.chosen = node;
    element("chosen").textContent =
      node === null ? "No node chosen" : `${isSensor(node) ? "Node" : "The"} ${this.run.name(node)}`;
    element("hint").hidden = node !== null && !!this.chart;
    element("messages").hidden = node === null || !this.chart;
    if (node !== null) this.chart?.choose(node, element("control-only").checked);
    this.draw();
  }

  show(moment) {
    const { run, chosen } = this;
    this.moment = moment;
    this.drawScale(element("colouring").value);
    this.drawField(moment);
    element("clock").textContent = clock(moment.time, run.end < 60 ? 2 : 0);
    showFacts(element("now"), this.fieldFacts(moment));
    showFacts(element("node"), this.chosenFacts(moment));
    this.showLog(moment.time);
    if (chosen !== null) this.chart?.draw(moment.time);
  }

  drawField(moment) {
    const [routes, labels] = [element("routes").checked, element("labels").checked];
    const { chosen, link } = this;
    this.field.draw(moment, { colouring: element("colouring").value, routes, labels, chosen, link });
  }

  drawScale(colouring) {
    element("scale").hidden = colouring === "cluster";
    if (colouring === "cluster") return;
    const ends = colouring === "spent" ? [0, this.run.mostSpent].map(joules) : ["empty", "full"];
    [element("scale-low").textContent, element("scale-high").textContent] = ends;
    element("scale").querySelector("i").style.background = `linear-gradient(to right, ${this.run.colours[colouring]})`;
  }

  // The chosen node's latest lines, up to this time.
  showLog(time) {
    const lines = this.run.log[this.chosen] ?? [];
    const past = countWhile(lines, ([when]) => when <= time);
    const view = `${this.chosen} ${past} ${lines[past - 1]}`;
    if (view === this.logged) return;
    this.logged = view;
    const items = lines.slice(Math.max(0, past - LOG_LINES), past).map(([when, text]) => {
      const item = withText("li", text);
      item.prepend(withText("time", clock(when, 3)));
      return item;
    });
    const list = element("log");
    list.replaceChildren(...items);
    list.hidden = !past;
    list.scrollTop = list.scrollHeight;
  }

  chosenFacts(moment) {
    return this.chosen === null ? [] : this.nodeFacts(moment, this.chosen);
  }

  fieldFacts({ snapshot: { counts }, down, faults, phase }) {
    const alive = down.filter((isDown) => !isDown).length;
    const kinds = new Map();
    for (const { name } of faults) kinds.set(name, (kinds.get(name) ?? 0) + 1);
    const named = [...kinds].map(([kind, count]) => (count > 1 ? `${kind} × ${count}` : kind));
    const fates = ["delivered", "buffered", "lost"];
    const routes = counts ? `, routes ${counts.converged ? "converged" : "not converged"}` : "";
    return [
      ["Phase", phase ?? "-"],
      ["Sensors", `${thousands(alive)} of ${thousands(down.length)} up${routes}`],
      ["Readings", counts ? fates.map((fate) => `${thousands(counts[fate])} ${fate}`).join(", ") : "-"],
      ["Faults", named.join(", ") || "none"],
    ];
  }

  nodeFacts(moment, node) {
    const { run } = this;
    const { snapshot } = moment;
    const place = `(${run.place(node, moment).map((metres) => metres.toFixed(1)).join(", ")}) m`;
    if (!isSensor(node)) {
      const charge = node === BASE ? null : snapshot.sinks[sinkIndex(node)].charge;
      return [["Position", place + (moment.down[node] ? ", down" : "")], ...(charge === null ? [] : [["Battery", percent(charge)]])];
    }
    const { role, head, parents } = snapshot.states[node];
    const cluster = head === null ? "" : `, cluster of ${run.name(head)}`;
    return [
      ["Role", `${moment.down[node] ? "down" : (role ?? "none") + cluster}, at ${place}`],
      ["Sends to", (!moment.down[node] && parents.map((hop) => run.name(hop)).join(", ")) || "-"],
      ["Battery", `${joules(run.left(snapshot, node))} left (${percent(run.charge(snapshot, node))}), ${joules(snapshot.spent[node])} spent`],
    ];
  }
}
