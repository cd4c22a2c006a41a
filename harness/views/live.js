// The live page: the field's panel, kept at the run's present.

const PACES = [0.1, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10000];
const RIPPLE_SECONDS = 1.5;
const LONGEST_GLIDE_MS = 2000;
const MOST_RETRIES = 3;

// A history of one snapshot, which each state replaces.
class LiveRun extends RunHistory {
  constructor(field, state) {
    super({ ...field, snapshots: [], paths: [], switches: [], log: {}, trace: { frames: [], stretches: [] } });
    this.take(state);
  }

  take({ snapshot, faults, phase }) {
    Object.assign(this, { snapshots: [], faults, phases: [[0, phase]] });
    this.add(snapshot);
  }
}

class LiveView extends FieldPanel {
  constructor(field, state) {
    super(new LiveRun(field, state));
    this.orders = new Orders();
    this.sightings = [];
    this.listenToOrders();
    this.take(state, null);
    this.choose(null);
  }

  // The run answers when it has a new state, so asking again at once follows it as closely as it allows.
  async follow() {
    for (let failures = 0; this.state.status === "running"; ) {
      const focus = this.focus;
      const answer = await look(focus).catch(() => null);
      if (answer) {
        failures = 0;
        this.take(answer.state, focus === this.focus ? answer.closeUp : null);
      } else if (++failures > MOST_RETRIES) {
        this.take({ ...this.state, status: "no longer answering" }, null);
      } else {
        await new Promise((resume) => setTimeout(resume, 500));
      }
    }
    this.orders.end();
    const { folder } = this.orders;
    notify(`The run is over.${folder ? ` To repeat it with its faults: motefield run ${folder}` : ""}`);
  }

  get focus() {
    if (this.link) return `node=${this.link[0]}&other=${this.link[1]}`;
    return this.chosen === null ? "" : `node=${this.chosen}${element("control-only").checked ? "&control=1" : ""}`;
  }

  take(state, closeUp) {
    const { run } = this;
    const text = JSON.stringify([state, closeUp]);
    if (text === this.taken) return;
    this.taken = text;
    const now = performance.now();
    this.glide = { from: this.state?.snapshot.sinks.map(({ place }) => place), since: now, lasts: now - (this.glide?.since ?? now) };
    this.state = state;
    this.sightings = [...this.sightings.filter(([when]) => when > now - 3000), [now, state.time]];
    run.take(state);
    run.ripple = RIPPLE_SECONDS * (state.pace ?? this.speed);
    if (closeUp?.frames) {
      [run.trace.frames, run.log] = [closeUp.frames, { [this.chosen]: closeUp.log }];
      this.chart.choose(this.chosen, false);
    } else if (closeUp) {
      this.etx = closeUp.etx;
    }
    if (run.roles.size !== this.roles) this.field.drawLegend(element("legend"));
    this.roles = run.roles.size;
    this.showControls();
    this.clearQueued();
    this.draw();
  }

  // Emulated seconds per real one, of late.
  get speed() {
    const [[since, from], [until, to]] = [this.sightings[0], this.sightings.at(-1)];
    return (1000 * (to - from)) / (until - since) || 0;
  }

  draw() {
    this.show(this.run.at(this.state.time));
    showGauges(this.state);
  }

  // The sinks glide from where the last state had them, unless drawing is too slow for that.
  drawField(moment) {
    cancelAnimationFrame(this.request);
    const { from, since, lasts } = this.glide;
    const began = performance.now();
    const moved = from?.some((place, index) => distanceBetween(place, moment.sinks[index]));
    const done = moved && lasts < LONGEST_GLIDE_MS && !(this.drawing > 25) ? Math.min(1, (began - since) / lasts) : 1;
    const between = (to, index) => placeAt([[0, ...from[index]], [1, ...to]], Math.max(done, 0));
    super.drawField({ ...moment, sinks: done < 1 ? moment.sinks.map(between) : moment.sinks });
    this.drawing = performance.now() - began;
    if (done < 1) this.request = requestAnimationFrame(() => this.drawField(moment));
  }

  showControls() {
    const { status, paused, pace, time, error, trouble, messages } = this.state;
    const going = status === "running" && !paused;
    const measured = this.sightings.at(-1)[0] - this.sightings[0][0] > 2000;
    const behind = measured && this.speed < 0.8 * (pace ?? Infinity);
    const speed = behind ? ` at ${thousands(+this.speed.toPrecision(2))}×` : "";
    element("status").textContent = going ? `running${speed}` : status === "running" ? "paused" : status;
    element("play").textContent = paused ? "Resume" : "Pause";
    element("track").value = status === "complete" ? 1 : time / this.run.end;
    const lines = [...(error ? [`${error.node === null ? "Protocol code" : `Node ${error.node}`} raised ${error.message}`] : []), ...trouble];
    Object.assign(element("trouble"), { textContent: lines.join("\n"), hidden: !lines.length });
    if (pace !== this.pace) {
      const paces = [...new Set([...PACES, pace ?? 1])].sort((a, b) => a - b);
      const options = paces.map((each) => new Option(`${thousands(each)}×`, each));
      element("pace").replaceChildren(...options, new Option("flat out", ""));
      element("pace").value = (this.pace = pace) ?? "";
    }
    const offered = [...element("message").options].map((option) => option.value);
    for (const name of messages) if (!offered.includes(name)) element("message").add(new Option(name, name));
  }

  listenToOrders() {
    const { orders, run } = this;
    // As the command has them: a name that is a number is given as one.
    const named = (node) => (/^(0|[1-9]\d{0,14})$/.test(run.name(node)) ? +run.name(node) : run.name(node));
    const links = () => (this.link ? { link: this.link.map(named) } : { links: "all" });
    const faults = {
      cut: () => ({ kind: "cut", ...links() }),
      degrade: () => element("loss").reportValidity() && { kind: "degrade", ...links(), loss: element("loss").value / 100 },
      crash: () => ({ kind: "crash", node: named(this.chosen) }),
      stall: () => ({ kind: "stall-sink", ...(this.chosen < BASE && { node: named(this.chosen) }) }),
      drop: () => ({ kind: "drop", message: element("message").value }),
    };
    for (const [id, fault] of Object.entries(faults)) element(id).onclick = () => this.inject(fault());
    element("play").onclick = () => orders.give({ do: this.state.paused ? "resume" : "pause" });
    element("pace").onchange = ({ target }) => orders.give({ do: "pace", pace: +target.value || null });
    element("busiest").onclick = () => this.choose(this.busiestLink());
  }

  async inject(fault) {
    const lasts = element("lasts").value ? { lasts: +element("lasts").value } : {};
    const answer = fault && (await this.orders.give({ do: "inject", fault: { ...fault, ...lasts } }));
    if (!answer) return;
    const when = `${clock(answer.fault.at, 3)}${answer.paused ? ", once the run is resumed" : ""}`;
    const warnings = answer.warnings.map((warning) => ` Warning: ${warning}.`).join("");
    const notice = `The ${fault.kind} is injected at ${when}, and is saved in ${this.orders.folder}.${warnings}`;
    notify(notice, !!warnings);
    this.queued = { at: answer.fault.at, notice, warnings };
    this.clearQueued();
  }

  // An injected fault's notice goes, but for its warnings. A later notice stays.
  clearQueued() {
    const { at, notice, warnings } = this.queued ?? {};
    if (this.state.time >= at && element("notice").textContent === notice) notify(savedIn(this.orders.folder) + warnings, !!warnings);
  }

  busiestLink() {
    const { snapshot: { states, trees }, down } = this.moment;
    const senders = [...states.keys()].filter((row) => !down[row] && states[row].parents.length);
    const row = senders.sort((a, b) => trees.load[b] - trees.load[a])[0];
    return row === undefined ? null : [row, states[row].parents[0]];
  }

  // A node's own dot comes first, then a link, and then a node that is merely near.
  targetAt(x, y) {
    const { field, moment } = this;
    return field.nodeAt(x, y, moment, field.radius + 3) ?? field.linkAt(x, y, moment) ?? super.targetAt(x, y);
  }

  // A node, a link as its two ends, or null.
  choose(target) {
    this.link = Array.isArray(target) ? target : null;
    this.etx = undefined;
    this.run.trace.frames = [];
    this.taken = null;
    super.choose(this.link ? null : target);
    // Only a run that is still going can be asked about another node.
    element("messages").hidden ||= this.state.status !== "running";
    if (this.link) {
      element("chosen").textContent = `Link ${this.link.map((node) => this.run.name(node)).join(" → ")}`;
      element("hint").hidden = true;
    }
    const kind = this.link ? "link" : target === null ? "nothing" : target === BASE ? "base" : isSensor(target) ? "sensor" : "sink";
    for (const part of element("actions").children) part.hidden = !part.dataset.for.split(" ").includes(kind);
    element("degrade").textContent = this.link ? "Degrade" : "Degrade all links";
  }

  fieldFacts(moment) {
    return super.fieldFacts(moment).filter(([name]) => name === "Phase" || name === "Faults");
  }

  chosenFacts(moment) {
    if (!this.link) return super.chosenFacts(moment);
    const { run, etx, link } = this;
    const { states, trees } = moment.snapshot;
    const rank = moment.down[link[0]] ? -1 : (states[link[0]]?.parents.indexOf(link[1]) ?? -1);
    const load = trees.load[link[0]];
    const length = distanceBetween(...link.map((node) => run.place(node, moment)));
    const use = rank < 0 ? "no route" : rank ? "a second route" : `the route of ${thousands(load)} sensor${load > 1 ? "s" : ""}`;
    return [
      ["Carries", use],
      ["Length", `${length.toFixed(1)} m on the map`],
      ["ETX now", etx === undefined ? "-" : etx === null ? "nothing gets through" : etx.toFixed(2)],
    ];
  }
}

async function look(focus) {
  const answer = await (await fetch(`state?${focus}`)).json();
  // A run that is still busy with its first step has no state yet.
  return answer.state ? answer : look(focus);
}

window.live = new LiveView(await unpack(element("data").textContent), (await look("")).state);
window.live.follow();
