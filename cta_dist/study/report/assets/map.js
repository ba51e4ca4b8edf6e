// The map's view, and what the pointer and the buttons do to it.

const HOVER_PIXELS = 12, MOST_NAMED = 12;

class View {
  constructor(extent) { Object.assign(this, { extent, zoom: 1, x: extent[0] / 2, y: extent[1] / 2 }); }

  resize(width, height) {
    const fitting = 0.94 * Math.min(width / this.extent[0], height / this.extent[1]);
    Object.assign(this, { width, height, fitting: Number.isFinite(fitting) && fitting > 0 ? fitting : 1 });
  }

  get scale() { return this.zoom * this.fitting; }
  screenX(x) { return this.width / 2 + (x - this.x) * this.scale; }
  screenY(y) { return this.height / 2 - (y - this.y) * this.scale; }

  // Whether the box with these corners is on the screen.
  meets(x, y, toX, toY) {
    return (x >= 0 || toX >= 0) && (y >= 0 || toY >= 0)
      && (x <= this.width || toX <= this.width) && (y <= this.height || toY <= this.height);
  }

  // Fills `screen`, and returns how many of the places are visible.
  project(places, screen) {
    let visible = 0;
    for (let at = 0; at < places.length; at += 2) {
      const x = (screen[at] = this.screenX(places[at])), y = (screen[at + 1] = this.screenY(places[at + 1]));
      if (this.meets(x, y, x, y)) visible++;
    }
    return visible;
  }

  pan(right, down) {
    this.x -= right / this.scale;
    this.y += down / this.scale;
  }

  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    this.pan(this.width / 2 - x, this.height / 2 - y);
    this.zoom = Math.min(Math.max(this.zoom * factor, 0.5), 1e5);
    this.pan(x - this.width / 2, y - this.height / 2);
  }
}

class MapPanel {
  constructor(data) {
    Object.assign(this, { data, canvas: byId("map"), view: new View(data.extent) });
    this.painter = new Painter(this.canvas, data);
    this.addLayers();
    this.listen();
    const placeless = !data.extent[0] && !data.extent[1];
    const middle = data.centre && ` Distances are true from latitude ${data.centre[1].toFixed(2)}, longitude ${data.centre[0].toFixed(2)}.`;
    byId("map-note").textContent = placeless ? "This instance has no distinct places."
      : `Scroll to zoom, drag to move, point for details.${middle ?? ""}`;
    new ResizeObserver(() => this.paint()).observe(this.canvas);
    this.paint();
  }

  addLayers() {
    const { regions, unserved, idle } = this.data.colours;
    const layers = [["coalitions", "■─●", regions[0], "task and its workers"], ["unserved", "✕", unserved, "unserved task"],
      ["idle", "●", idle, "idle worker"]];
    if (this.data.outlines.length) layers.push(["regions", "⬠", regions[1], `${this.data.outlines.length} regions`]);
    for (const [layer, symbol, colour, text] of layers) {
      const label = add(byId("layers"), "label"), box = add(label, "input", { type: "checkbox", checked: "" });
      add(label, "span", { style: `color: ${colour}` }, ` ${symbol} `);
      label.append(text);
      box.onchange = () => this.change(() => (this.painter.layers[layer] = box.checked));
    }
  }

  listen() {
    const { canvas, view } = this;
    let last = null;
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.change(() => view.zoomBy(Math.exp(-pixels / 400), event.offsetX, event.offsetY));
    }, { passive: false });
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      last = event;
      this.hover(event.offsetX, event.offsetY);
    };
    canvas.onpointerup = canvas.onpointercancel = () => (last = null);
    canvas.onpointermove = (event) => {
      if (!last) return this.hover(event.offsetX, event.offsetY);
      if (event.pointerId !== last.pointerId) return;
      this.change(() => view.pan(event.clientX - last.clientX, event.clientY - last.clientY));
      last = event;
    };
    canvas.onmouseleave = () => (byId("tip").hidden = true);
    canvas.ondblclick = (event) => this.change(() => view.zoomBy(2, event.offsetX, event.offsetY));
    byId("zoom-in").onclick = () => this.change(() => view.zoomBy(2));
    byId("zoom-out").onclick = () => this.change(() => view.zoomBy(0.5));
    byId("fit").onclick = () => this.change(() => Object.assign(view, new View(view.extent)));
    // Listeners, since an `onkeydown` that returns false would swallow the key.
    byId("find").addEventListener("keydown", (event) => event.key === "Enter" && this.find(event.target.value));
    byId("find").addEventListener("input", () => this.change(() => (this.painter.found = null)));
  }

  // However many changes come between two frames, the map is painted once.
  change(action) {
    action();
    byId("tip").hidden = true;
    this.pending ||= requestAnimationFrame(() => this.paint());
  }

  seat(taskOf) { this.change(() => this.painter.seat(taskOf)); }

  paint() {
    const { view, canvas } = this;
    this.pending = 0;
    view.resize(canvas.clientWidth, canvas.clientHeight);
    this.painter.paint(view);
    const length = roundStep(60 / view.scale);
    byId("scale").style.width = `${length * view.scale}px`;
    byId("scale").textContent = amount(length) + (this.data.centre ? " km" : "");
  }

  // A worker and a task may share an id; asking again gives the other.
  find(id) {
    const { data, view } = this;
    const matches = ["tasks", "workers"].map((kind) => [kind, data[kind].id.indexOf(id)]).filter(([, row]) => row >= 0);
    if (!matches.length) return this.tell(`No worker or task is called ${id}`, view.width, 0);
    this.finds = (this.finds ?? -1) + 1;
    const [kind, row] = (this.painter.found = matches[this.finds % matches.length]);
    [view.x, view.y] = data[kind].place.subarray(2 * row);
    view.zoom = Math.max(view.zoom, Math.sqrt(data.workers.id.length / 200));
    this.paint();
    this.tell(kind === "tasks" ? this.aboutTask(row) : this.aboutWorker(row), 0, 0); // clear of the crew
  }

  hover(x, y) {
    const { painter } = this;
    let least = HOVER_PIXELS ** 2, describe = null;
    const search = (screen, shows, about) => {
      for (let row = 0; 2 * row < screen.length; row++) {
        const distance = (screen[2 * row] - x) ** 2 + (screen[2 * row + 1] - y) ** 2;
        if (distance < least && shows(row)) [least, describe] = [distance, () => about(row)];
      }
    };
    search(painter.taskAt, (row) => painter.showsTask(row), (row) => this.aboutTask(row));
    search(painter.workerAt, (row) => painter.showsWorker(row), (row) => this.aboutWorker(row));
    if (describe) this.tell(describe(), x, y);
    else byId("tip").hidden = true;
  }

  get isFinal() { return this.painter.taskOf === this.data.workers.task; }

  aboutWorker(worker) {
    const { workers, tasks, payout } = this.data, task = this.painter.taskOf[worker];
    const lines = [`Worker ${workers.id[worker]}`, task === IDLE ? "idle" : `on task ${tasks.id[task]}`];
    if (task !== IDLE && this.isFinal) lines.push(tasks.reason[task] ? "waiting" : `payout ${amount(payout[worker])}`);
    return lines.join("\n");
  }

  aboutTask(task) {
    const { workers, tasks, outlines } = this.data;
    const crew = workers.id.filter((_, worker) => this.painter.taskOf[worker] === task);
    const more = crew.length > MOST_NAMED ? ` and ${crew.length - MOST_NAMED} more` : "";
    const lines = [`Task ${tasks.id[task]}`];
    const reason = this.isFinal && tasks.reason[task];
    if (reason) lines.push(`unserved: ${reason}`);
    if (crew.length) lines.push(`${reason ? "waiting:" : "workers"} ${crew.slice(0, MOST_NAMED).join(", ")}${more}`);
    else if (!reason) lines.push("no workers");
    lines.push(`${this.isFinal && !reason ? `earns ${amount(tasks.reward[task])} of` : "offers"} ${amount(tasks.offer[task])}`);
    if (outlines.length) lines.push(`region ${tasks.region[task]}`);
    return lines.join("\n");
  }

  tell(text, x, y) {
    const tip = byId("tip"), within = (wanted, room) => `${Math.max(4, Math.min(wanted, room - 4))}px`;
    Object.assign(tip, { textContent: text, hidden: false });
    tip.style.left = within(x + 12, this.view.width - tip.offsetWidth);
    tip.style.top = within(y + 12, this.view.height - tip.offsetHeight);
  }
}
