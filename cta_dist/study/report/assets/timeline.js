// A row for each worker. Only the rows in sight are painted, so thousands scroll freely.

const ROW = 26, AXIS = 22, NAMES = 76, MARGIN = 20;

class Timeline {
  constructor(day, choose) {
    Object.assign(this, { day, canvas: byId("timeline"), scroller: byId("timeline-scroll") });
    byId("timeline-rows").style.height = `${AXIS + ROW * day.workers.id.length}px`;
    this.scroller.onscroll = () => this.paint();
    new ResizeObserver(() => this.paint()).observe(this.scroller);
    this.canvas.onpointermove = (event) => this.tell(event);
    this.canvas.onmouseleave = () => (byId("timeline-tip").hidden = true);
    this.canvas.onclick = (event) => choose(this.at(event));
  }

  x(time) { return NAMES + time * (this.scroller.clientWidth - NAMES - MARGIN); }
  y(worker) { return AXIS + worker * ROW - this.scroller.scrollTop; }

  show(worker) {
    if (this.y(worker) < AXIS || this.y(worker + 1) > this.scroller.clientHeight) this.scroller.scrollTop = worker * ROW;
  }

  at({ offsetX, offsetY }) {
    const { day } = this, worker = Math.floor((offsetY - this.y(0)) / ROW);
    if (offsetY < AXIS || worker >= day.workers.id.length) return null;
    const visit = day.routes[worker].find((own) => this.x(day.times(own)[1]) <= offsetX && offsetX <= this.x(day.times(own)[2]));
    return visit === undefined ? ["workers", worker] : ["tasks", day.visits.task[visit]];
  }

  tell(event) {
    const subject = this.at(event), tip = byId("timeline-tip");
    if (subject) showTip(tip, this.day.about(subject), event.offsetX, event.offsetY);
    else tip.hidden = true;
  }

  paint() {
    const { canvas, scroller, day } = this, context = canvas.getContext("2d");
    const [width, height] = [scroller.clientWidth, scroller.clientHeight];
    fitCanvas(canvas, { width, height });
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
    Object.assign(context, { font: "11px system-ui, sans-serif", textBaseline: "middle" });
    const box = (colour, left, top, right, tall) => {
      context.fillStyle = colour;
      context.fillRect(left, top, right - left, tall);
    };
    const rows = [];
    for (let worker = Math.floor(scroller.scrollTop / ROW); worker < day.workers.id.length && this.y(worker) < height; worker++) rows.push(worker);
    box("#eef1f5", NAMES, 0, this.x(1), height);
    for (const worker of rows) {
      for (const shift of day.shiftsOf[worker]) {
        const [opens, closes] = pairAt(day.shifts.span, shift);
        box("#fff", this.x(opens), this.y(worker) + 1, this.x(closes), ROW - 1);
      }
    }
    for (const [time] of day.ticks) box("#e1e5eb", this.x(time), 0, this.x(time) + 1, height);
    for (const worker of rows) this.paintRow(context, box, worker);
    if (day.now > 0) box("#1c2430", this.x(day.now) - 1, 0, this.x(day.now) + 1, height);
    box("#fff", 0, 0, width, AXIS);
    Object.assign(context, { fillStyle: "#5d6877", textAlign: "center" });
    for (const [time, text] of day.ticks) context.fillText(text, this.x(time), AXIS / 2);
  }

  paintRow(context, box, worker) {
    const { day } = this, top = this.y(worker), middle = top + ROW / 2;
    const write = (colour, text, left, room) => {
      Object.assign(context, { fillStyle: colour, textAlign: "left" });
      while (text.length > 1 && context.measureText(text).width > room) text = `${text.slice(0, Math.min(40, text.length - 2))}…`;
      if (text !== "…") context.fillText(text, left, middle + 0.5);
    };
    const travel = (from, to) => box("#8792a2", this.x(from), middle - 1, this.x(to), 2);
    context.globalAlpha = day.marksWorker(worker) ? 1 : 0.3;
    write("#1c2430", day.workers.id[worker], 0, NAMES - 6);
    for (const shift of day.shiftsOf[worker]) travel(...pairAt(day.shifts.lastLeg, shift));
    for (const visit of day.routes[worker]) {
      const [depart, start, finish] = day.times(visit), task = day.visits.task[visit];
      context.globalAlpha = day.marksVisit(visit) ? 1 : 0.2;
      travel(depart, start);
      box(day.colour(task), this.x(start), top + 4, Math.max(this.x(finish) - 1, this.x(start) + 1), ROW - 8);
      const label = (day.tasks.required[task] ? "!" : "") + day.tasks.id[task], role = day.visits.role[visit];
      const room = this.x(finish) - this.x(start) - 7, full = role ? `${label} ${role}` : label;
      write("#fff", context.measureText(full).width <= room ? full : label, this.x(start) + 4, room);
      const lane = day.routes[worker].indexOf(visit) % 2, isChosen = String(day.chosen) === `tasks,${task}`;
      const windows = day.windowsOf[task], used = windows.findLast(([opens]) => opens <= start + 1e-6);
      for (const [opens, closes] of windows.filter((own) => isChosen || own === used)) {
        box(day.colour(task), this.x(opens), top + ROW - 3 + 2 * lane, this.x(closes) + 1, 1);
      }
    }
    context.globalAlpha = day.marksWorker(worker) ? 1 : 0.3;
    for (const shift of day.shiftsOf[worker]) {
      const [left, right] = Array.from(pairAt(day.shifts.rest, shift), (time) => this.x(time));
      if (Number.isNaN(left)) continue;
      box("#f4f6f9", left, top + 4, right, ROW - 8);
      context.strokeStyle = "#5d6877";
      context.setLineDash([2, 2]);
      context.strokeRect(left + 0.5, top + 4.5, right - left - 1, ROW - 9);
      if (context.measureText("break").width < right - left - 4) write("#5d6877", "break", left + 3, right - left);
    }
    context.globalAlpha = 1;
  }
}
