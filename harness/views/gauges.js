// The measures beside the live field: delivery, overhead, convergence and living sensors.

// A curve over the run so far, from zero to `top`, with a line where each fault was injected.
function drawCurve(canvas, points, { colour, top, label, faults, end }) {
  const pen = penFor(canvas);
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const place = ([time, value]) => [(time / end || 0) * (width - 1), height - 1 - (value / top || 0) * (height - 14)];
  strokeLines(pen, [0, top].map((value) => [place([0, value]), place([end, value])]), "#dfe3e8", 1);
  strokeLines(pen, faults.map(({ at }) => [place([at, 0]), place([at, top])]), ALARM, 1, [2, 2]);
  if (points.length) strokeLines(pen, [points.map(place)], colour, 1.6);
  Object.assign(pen, { font: "10px sans-serif", fillStyle: "#5f6b78" });
  pen.fillText(label, 0, 9);
}

const share = (part, whole) => (whole ? percent(part / whole) : "-");

function showDelivery({ readings, latency, points }, axis) {
  const lost = Object.values(readings.lost).reduce((a, b) => a + b, 0);
  const shares = points.filter(([, taken]) => taken).map(([time, taken, delivered]) => [time, delivered / taken]);
  element("delivered").textContent = share(readings.delivered, readings.generated);
  drawCurve(element("delivery-chart"), shares, { colour: "#0072b2", top: 1, label: "100%", ...axis });
  element("delivery-note").textContent = [
    `${thousands(readings.delivered)} delivered, ${thousands(readings.buffered)} buffered, ${thousands(lost)} lost`,
    readings.late && `${thousands(readings.late)} late`,
    latency.p50 !== null && `median ${duration(latency.p50)}`,
  ].filter(Boolean).join(", ");
}

function showOverhead({ frames, layers, points }, axis) {
  element("overhead").textContent = share(frames.control, frames.control + frames.data);
  // The last point is this instant, which may be too close to the one before for a rate.
  const sampled = points.slice(0, -1);
  const rates = sampled.slice(1).flatMap(([time, , , sent], place) => {
    const [since, , , before] = sampled[place];
    return [since, time].map((edge) => [edge, (sent - before) / (time - since)]);
  });
  const top = Math.max(0, ...rates.map(([, rate]) => rate));
  const label = `peak of ${+top.toPrecision(2)} frames a second`;
  drawCurve(element("overhead-chart"), rates, { colour: "#c77f00", top, label, ...axis });
  const most = Math.max(1, ...Object.values(layers));
  const cells = Object.entries(layers).flatMap(([name, count]) => {
    const bar = document.createElement("i");
    bar.style.width = `${(100 * count) / most}%`;
    return [withText("span", name), bar, withText("span", thousands(count))];
  });
  element("layers").replaceChildren(...cells);
}

function showConvergence({ snapshot, episodes, readings, status }) {
  const converged = snapshot.counts.converged;
  const unserved = readings.unserved ? `; ${thousands(readings.unserved)} without one` : "";
  element("whole").textContent = (converged ? "converged" : "not converged") + unserved;
  element("whole").className = converged && !unserved ? "" : "broken";
  const rows = episodes.map(({ cause, target, at, took, share }) => {
    const healed = took !== null ? duration(took) : status === "running" ? "not yet" : "never";
    const row = Object.assign(document.createElement("tr"), { title: target });
    row.append(...[cause, clock(at), healed, share].map((text) => withText("td", text)));
    return row;
  });
  element("episodes").tBodies[0].replaceChildren(...rows);
}

function showLiving({ points, deaths, availability, snapshot }, axis) {
  const top = snapshot.spent.length;
  element("alive").textContent = `${thousands(points.at(-1)[4])} of ${thousands(top)}`;
  const up = points.map(([time, , , , alive]) => [time, alive]);
  drawCurve(element("alive-chart"), up, { colour: "#009e73", top, label: "all", ...axis });
  const times = ["first", "half", "last"].filter((key) => deaths[key] !== null);
  const revived = deaths.revivals ? `; ${thousands(deaths.revivals)} revived, up ${percent(availability)} of the time` : "";
  element("deaths").textContent = deaths.count
    ? `${thousands(deaths.count - deaths.revivals)} empty: ` + times.map((key) => `${key} at ${duration(deaths[key])}`).join(", ") + revived
    : "";
}

function showGauges(state) {
  const axis = { end: state.time, faults: state.faults.filter(({ kind }) => kind !== "death") };
  for (const show of [showDelivery, showOverhead, showConvergence, showLiving]) show(state, axis);
  element("measures-title").hidden = !state.measures.length;
  showFacts(element("measures"), state.measures.map(([name, mean]) => [name, `${+mean.toPrecision(4)}`]));
}
