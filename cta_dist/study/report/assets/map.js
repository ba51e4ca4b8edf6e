// The map of a result: its layers, and what it says of a worker or a task.

class MapPanel extends Viewer {
  constructor(data) {
    super(data);
    this.painter = new Painter(this.canvas, data);
    this.addLayers();
    this.start();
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

  seat(taskOf) { this.change(() => this.painter.seat(taskOf)); }
  draw() { this.painter.paint(this.view); }
  mark(subject) { this.painter.found = subject; }
  about([kind, row]) { return kind === "tasks" ? this.aboutTask(row) : this.aboutWorker(row); }

  nearest(x, y) {
    const { painter } = this, shows = (kind, row) => (kind === "tasks" ? painter.showsTask(row) : painter.showsWorker(row));
    return nearestOf({ tasks: painter.taskAt, workers: painter.workerAt }, x, y, shows);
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
    const lines = [`Task ${tasks.id[task]}`];
    const reason = this.isFinal && tasks.reason[task];
    if (reason) lines.push(`unserved: ${reason}`);
    if (crew.length) lines.push(named(reason ? "waiting:" : "workers", crew));
    else if (!reason) lines.push("no workers");
    lines.push(`${this.isFinal && !reason ? `earns ${amount(tasks.reward[task])} of` : "offers"} ${amount(tasks.offer[task])}`);
    if (outlines.length) lines.push(`region ${tasks.region[task]}`);
    return lines.join("\n");
  }
}
