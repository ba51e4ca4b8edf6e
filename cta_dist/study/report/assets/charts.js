// The small charts, as SVG.

const CHART = { width: 386, height: 150, left: 58, right: 12, top: 12, bottom: 32 };

const rangeOf = (values) =>
  values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

function padded([low, high]) {
  const margin = Math.max((high - low) * 0.08, Math.abs(high) * 1e-4) || 1;
  return [low >= 0 ? Math.max(0, low - margin) : low - margin, high + margin];
}

function ticks([low, high], leastStep) {
  const step = Math.max(roundStep((high - low) / 5), leastStep), first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, number) => (first + number) * step + 0);
}

function axes(section, xRange, yRange, { label, xStep = 0, yStep = 0 }) {
  const { width, height, left, right, top, bottom } = CHART;
  const svg = add(section, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img" });
  svg.setAttribute("aria-label", section.querySelector("h2").textContent);
  const x = (value) => left + ((value - xRange[0]) / (xRange[1] - xRange[0])) * (width - left - right);
  const y = (value) => height - bottom - ((value - yRange[0]) / (yRange[1] - yRange[0])) * (height - top - bottom);
  const short = (value) =>
    value.toLocaleString("en", { maximumSignificantDigits: 6, notation: value >= 1e6 ? "compact" : "standard" });
  const level = (value, kind) => add(svg, "line", { class: kind, x1: left, x2: width - right, y1: y(value), y2: y(value) });
  for (const value of ticks(yRange, yStep)) {
    level(value, "grid");
    add(svg, "text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, short(value));
  }
  for (const value of ticks(xRange, xStep)) {
    add(svg, "text", { x: x(value), y: height - bottom + 14, "text-anchor": "middle" }, short(value));
  }
  add(svg, "text", { x: (left + width - right) / 2, y: height - 3, "text-anchor": "middle" }, label);
  return { svg, x, y, level };
}

// Returns a function that marks a round.
function drawPotential(section, { restarts, best, bound, meetings }) {
  const values = restarts.flatMap((restart) => restart.potential);
  if (!values.length) {
    addNote(section, "This result records no rounds.");
    return () => {};
  }
  const rounds = Math.max(1, rangeOf(restarts.map((restart) => restart.potential.length - 1))[1]);
  const yRange = padded(rangeOf(bound === null ? values : [...values, bound]));
  const { svg, x, y, level } = axes(section, [0, rounds], yRange, { label: "round", xStep: 1 });
  for (const round of meetings) {
    add(svg, "line", { class: "meeting", x1: x(round), x2: x(round), y1: CHART.top, y2: CHART.height - CHART.bottom });
  }
  const draw = ({ potential }, kind) =>
    add(svg, "polyline", { class: kind, points: potential.map((value, round) => `${x(round)},${y(value)}`).join(" ") });
  restarts.filter(({ potential }) => potential.length > 1).forEach((restart) => draw(restart, "other"));
  if (restarts[best]) draw(restarts[best], "best");
  if (bound !== null) level(bound, "bound");
  addNote(section, `The total reward; the best restart is dark${bound === null ? "" : ", the bound dashed"}.`);
  if (meetings.length) addNote(section, `The restarts met ${meetings.length} times, at the dotted lines.`);
  const cursor = add(svg, "line", { class: "cursor", x1: -9, x2: -9, y1: CHART.top, y2: CHART.height - CHART.bottom });
  return (round) => ["x1", "x2"].forEach((end) => cursor.setAttribute(end, x(Math.min(round, rounds))));
}

function drawRestarts(section, { restarts, best }) {
  const [low, high] = rangeOf(restarts.map((restart) => restart.reward));
  if (restarts.length < 2) {
    return addNote(section, restarts.length ? `One restart, with reward ${amount(high)}.` : "This result records no restarts.");
  }
  const { svg, x, y } = axes(section, [-0.5, restarts.length - 0.5], padded([low, high]), { label: "restart", xStep: 1 });
  restarts.forEach(({ number, reward, rounds, stop }, position) => {
    const dot = add(svg, "circle", { class: position === best ? "mark chosen" : "mark", cx: x(position), cy: y(reward), r: 4.5 });
    add(dot, "title", {}, `Restart ${number ?? position}: ${amount(reward)} after ${rounds} rounds (${stop})`);
  });
  addNote(section, `From ${amount(low)} to ${amount(high)}: a spread of ${(high ? 100 * (1 - low / high) : 0).toFixed(2)}%.`);
}

function drawPayouts(section, { counts, edges, gini, giniOfAll }) {
  const most = Math.max(...counts);
  if (!most) return addNote(section, "Nobody is assigned.");
  const { svg, x, y } = axes(section, [0, edges.at(-1)], [0, most], { label: "payout of an assigned worker", yStep: 1 });
  counts.forEach((count, bin) => {
    const box = { x: x(edges[bin]), y: y(count), width: x(edges[1]) - x(0) - 1, height: y(0) - y(count) };
    const bar = add(svg, "rect", { class: "mark chosen", ...box });
    add(bar, "title", {}, `${whole(count)} earn ${amount(edges[bin])} to ${amount(edges[bin + 1])}`);
  });
  addNote(section, `Gini index ${gini.toFixed(3)}; with the idle counted, ${giniOfAll.toFixed(3)}.`);
}

function drawUnserved(section, { tasks, colours }) {
  const counts = new Map();
  for (const reason of tasks.reason) if (reason) counts.set(reason, (counts.get(reason) ?? 0) + 1);
  if (!counts.size) return addNote(section, "None.");
  const ranked = [...counts].sort((first, second) => second[1] - first[1]);
  for (const [reason, count] of ranked) {
    const row = add(section, "div", { class: "reason" });
    add(row, "span", {}, reason);
    add(row, "i", { style: `width: ${(100 * count) / ranked[0][1]}%; background: ${colours.unserved}` });
    add(row, "span", {}, whole(count));
  }
}
