// The map of a plan: each shift's route from its own place.

class RouteMap extends Viewer {
  constructor(day, choose) {
    super(day);
    Object.assign(this, { day, choose });
    [this.workerAt, this.taskAt] = [day.workers, day.tasks].map(({ place }) => new Float32Array(place.length));
    [this.startAt, this.endAt] = [day.shifts.start, day.shifts.end].map((place) => new Float32Array(place.length));
    const { routes, unserved, idle } = day.colours;
    for (const [symbol, colour, text] of [["■", routes[0], "task"], ["✕", unserved, "unserved"], ["●", "#1c2430", "worker's place"], ["●", idle, "idle"]]) {
      const label = add(byId("layers"), "span");
      add(label, "span", { style: `color: ${colour}` }, `${symbol} `);
      label.append(text);
    }
    this.canvas.onclick = (event) => {
      const subject = this.nearest(event.offsetX, event.offsetY);
      if (subject) choose(subject);
    };
    this.start();
  }

  draw() {
    const { view, day, workerAt, taskAt } = this, context = this.canvas.getContext("2d");
    fitCanvas(this.canvas, view);
    const visible = view.project(day.workers.place, workerAt) + view.project(day.tasks.place, taskAt);
    const size = Math.max(0.8, Math.min(3.2, Math.sqrt((view.width * view.height) / (visible + 1)) / 7));
    const palette = [...day.colours.routes, day.colours.unserved, day.colours.idle, "#1c2430"], hues = day.colours.routes.length;
    const brush = new ShapeBrush(context, palette), at = (places, row) => places.subarray(2 * row, 2 * row + 2);
    view.project(day.shifts.start, this.startAt);
    view.project(day.shifts.end, this.endAt);
    day.shifts.worker.forEach((worker, shift) => {
      const route = day.routes[worker].filter((visit) => day.visits.shift[visit] === shift);
      if (!route.length) return;
      const stops = [at(this.startAt, shift), ...route.map((visit) => at(taskAt, day.visits.task[visit]))];
      if (!Number.isNaN(day.shifts.lastLeg[2 * shift])) stops.push(at(this.endAt, shift));
      context.globalAlpha = !day.chosen ? 0.55 : day.marksWorker(worker) ? 1 : 0.08;
      const width = day.chosen && day.marksWorker(worker) ? 2 : size / 3;
      stops.slice(1).forEach((stop, leg) => view.meets(...stops[leg], ...stop) && brush.link(hues + 2, ...stops[leg], ...stop, width));
    });
    day.routes.forEach((route, worker) => {
      context.globalAlpha = day.marksWorker(worker) ? 1 : 0.2;
      brush.dot(hues + (route.length ? 2 : 1), ...at(workerAt, worker), size * 0.8);
    });
    day.crews.forEach((crew, task) => {
      context.globalAlpha = day.marksTask(task) ? 1 : 0.2;
      if (crew.length) brush.square(day.hue[task], ...at(taskAt, task), size * 1.5);
      else brush.cross(hues, ...at(taskAt, task), size * 1.2);
    });
  }

  nearest(x, y) { return nearestOf({ tasks: this.taskAt, workers: this.workerAt }, x, y, () => true); }
  about(subject) { return this.day.about(subject); }
  mark(subject) { this.choose(subject, true); }
}
