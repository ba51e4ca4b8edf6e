// Painting the map. A crowded view is written pixel by pixel, many times faster than canvas shapes.

const IDLE = -1;
const MOST_SHAPES = 9000;
const FOUND_COLOUR = "#111827", HALO_COLOUR = "#ffd84dcc";

// Clears it, and gives it a pixel for each of the screen's.
function fitCanvas(canvas, { width, height }) {
  [canvas.width, canvas.height] = [width, height].map((size) => Math.max(1, Math.round(size * devicePixelRatio)));
  canvas.getContext("2d").scale(devicePixelRatio, devicePixelRatio);
}

class Painter {
  constructor(canvas, data) {
    Object.assign(this, { canvas, data, context: canvas.getContext("2d") });
    this.layers = { regions: true, coalitions: true, unserved: true, idle: true };
    this.palette = [...data.colours.regions, data.colours.unserved, data.colours.idle];
    this.workerAt = new Float32Array(data.workers.place.length); // on the screen, as x, y, x, y, ...
    this.taskAt = new Float32Array(data.tasks.place.length);
    this.seat(data.workers.task);
  }

  seat(taskOf) {
    this.taskOf = taskOf;
    this.crewSize = new Int32Array(this.data.tasks.id.length);
    for (const task of taskOf) if (task !== IDLE) this.crewSize[task]++;
    // In the end, workers who wait at a task that earns nothing do not serve it.
    if (taskOf === this.data.workers.task) this.data.tasks.reason.forEach((reason, task) => reason && (this.crewSize[task] = 0));
  }

  showsWorker(worker) { return this.taskOf[worker] === IDLE ? this.layers.idle : this.layers.coalitions; }
  showsTask(task) { return this.crewSize[task] ? this.layers.coalitions : this.layers.unserved; }
  regionColour(region) { return region % this.data.colours.regions.length; }

  paint(view) {
    const { canvas, context, data } = this, ratio = devicePixelRatio;
    fitCanvas(canvas, view);
    const visible = view.project(data.workers.place, this.workerAt) + view.project(data.tasks.place, this.taskAt);
    const spacing = Math.sqrt((view.width * view.height) / (visible + 1));
    const brush = visible > MOST_SHAPES ? new PixelBrush(context, this.palette, ratio) : new ShapeBrush(context, this.palette);
    this.paintMarks(brush, view, Math.min(3.2, spacing / 7));
    brush.finish();
    if (this.layers.regions) this.paintRegions(view);
    if (this.found) this.paintFound();
  }

  // What a search found: a task and its crew, or an idle worker. The rest of the map fades.
  paintFound() {
    const { context, canvas, taskOf } = this, [kind, row] = this.found;
    const task = kind === "tasks" ? row : taskOf[row], crew = task === IDLE ? [row] : [];
    if (task !== IDLE) taskOf.forEach((own, worker) => own === task && crew.push(worker));
    Object.assign(context, { globalCompositeOperation: "destination-out", fillStyle: "#0009" });
    context.fillRect(0, 0, canvas.width, canvas.height);
    context.globalCompositeOperation = "source-over";
    const brush = new ShapeBrush(context, [HALO_COLOUR, FOUND_COLOUR]), at = (places, row) => places.subarray(2 * row, 2 * row + 2);
    for (const [colour, extra] of [[0, 4], [1, 0]]) {
      for (const worker of crew) {
        if (task !== IDLE) brush.link(colour, ...at(this.workerAt, worker), ...at(this.taskAt, task), 1.6 + extra);
        brush.dot(colour, ...at(this.workerAt, worker), (kind === "workers" && worker === row ? 5.5 : 3.5) + extra);
      }
      if (task !== IDLE) brush[this.crewSize[task] || extra ? "square" : "cross"](colour, ...at(this.taskAt, task), 6 + extra);
    }
  }

  paintMarks(brush, view, size) {
    const { workerAt, taskAt, taskOf, palette } = this, region = this.data.tasks.region;
    for (let worker = 0; worker < taskOf.length; worker++) {
      if (!this.showsWorker(worker)) continue;
      const task = taskOf[worker], x = workerAt[2 * worker], y = workerAt[2 * worker + 1];
      const colour = task === IDLE ? palette.length - 1 : this.regionColour(region[task]);
      if (task !== IDLE && view.meets(x, y, taskAt[2 * task], taskAt[2 * task + 1])) {
        brush.link(colour, x, y, taskAt[2 * task], taskAt[2 * task + 1]);
      }
      if (view.meets(x, y, x, y)) brush.dot(colour, x, y, size * 0.8);
    }
    for (let task = 0; task < region.length; task++) {
      const x = taskAt[2 * task], y = taskAt[2 * task + 1];
      if (!this.showsTask(task) || !view.meets(x, y, x, y)) continue;
      if (this.crewSize[task]) brush.square(this.regionColour(region[task]), x, y, size * 1.3);
      else brush.cross(palette.length - 2, x, y, size * 1.2);
    }
  }

  paintRegions(view) {
    const { context } = this;
    context.globalCompositeOperation = "destination-over";
    context.lineWidth = 1;
    for (const [region, corners] of this.data.outlines) {
      const colour = this.palette[this.regionColour(region)];
      [context.fillStyle, context.strokeStyle] = [`${colour}14`, `${colour}70`];
      context.beginPath();
      for (const [x, y] of corners) context.lineTo(view.screenX(x), view.screenY(y));
      context.closePath();
      context.stroke();
      context.fill();
    }
    context.globalCompositeOperation = "source-over";
  }
}

class ShapeBrush {
  constructor(context, palette) { Object.assign(this, { context, palette }); }

  begin(colour, width = 1) {
    const { context } = this;
    if (colour !== this.colour) context.fillStyle = context.strokeStyle = this.palette[(this.colour = colour)];
    context.lineWidth = width;
    context.beginPath();
    return context;
  }

  link(colour, x, y, toX, toY, width = 0.8) {
    const context = this.begin(colour, width);
    context.moveTo(x, y);
    context.lineTo(toX, toY);
    context.stroke();
  }

  dot(colour, x, y, radius) {
    this.begin(colour).arc(x, y, radius, 0, 2 * Math.PI);
    this.context.fill();
  }

  square(colour, x, y, half) { this.begin(colour).fillRect(x - half, y - half, 2 * half, 2 * half); }

  cross(colour, x, y, half) {
    for (const rise of [half, -half]) this.link(colour, x - half, y - rise, x + half, y + rise, Math.max(1, half / 2.2));
  }

  finish() {}
}

class PixelBrush {
  constructor(context, palette, ratio) {
    const { width, height } = context.canvas, image = context.createImageData(width, height);
    const packed = (colour, alpha) =>
      new Uint32Array(Uint8Array.of(...colour.match(/\w\w/g).map((hex) => parseInt(hex, 16)), alpha).buffer)[0];
    Object.assign(this, { context, image, width, height, ratio, pixels: new Uint32Array(image.data.buffer) });
    [this.solid, this.light, this.faint] = [255, 150, 60].map((alpha) => palette.map((colour) => packed(colour, alpha)));
  }

  indexOf(x, y) { return x >= 0 && y >= 0 && x < this.width && y < this.height ? (y | 0) * this.width + (x | 0) : -1; }

  block(value, x, y, half) {
    const side = Math.max(1, Math.round(2 * half * this.ratio));
    for (let cell = 0; cell < side * side; cell++) {
      const index = this.indexOf((x - half) * this.ratio + (cell % side), (y - half) * this.ratio + ((cell / side) | 0));
      if (index >= 0) this.pixels[index] = value;
    }
  }

  link(colour, x, y, toX, toY) {
    const steps = Math.min(Math.max(Math.abs(toX - x), Math.abs(toY - y)) * this.ratio, 200);
    for (let step = 1; step < steps; step++) {
      const share = step / steps;
      const index = this.indexOf((x + (toX - x) * share) * this.ratio, (y + (toY - y) * share) * this.ratio);
      if (index >= 0 && !this.pixels[index]) this.pixels[index] = this.faint[colour];
    }
  }

  dot(colour, x, y, radius) { this.block(this.light[colour], x, y, radius); }
  square(colour, x, y, half) { this.block((half < 1 ? this.light : this.solid)[colour], x, y, half); }
  cross(colour, x, y, half) { this.block(this.solid[colour], x, y, Math.max(1, half)); }
  finish() { this.context.putImageData(this.image, 0, 0); }
}
