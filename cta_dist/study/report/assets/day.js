// The page of a plan: what the timeline and the map both show, and what is marked in both.

class Day {
  constructor(data) {
    Object.assign(this, data, { chosen: null });
    [this.routes, this.crews] = [data.workers, data.tasks].map(({ id }) => id.map(() => []));
    data.visits.worker.forEach((worker, visit) => {
      this.routes[worker].push(visit);
      this.crews[data.visits.task[visit]].push(worker);
    });
    // Tasks take the colours in turn, in the order in which the rows first show them.
    let used = 0;
    this.hue = [];
    for (const task of data.visits.task) this.hue[task] ??= used++ % data.colours.routes.length;
  }

  times(visit) { return this.visits.times.subarray(3 * visit, 3 * visit + 3); }
  colour(task) { return this.colours.routes[this.hue[task]]; }

  marks(ifWorker, ifTask) { return !this.chosen || (this.chosen[0] === "workers" ? ifWorker : ifTask)(this.chosen[1]); }
  marksWorker(worker) { return this.marks((own) => own === worker, (task) => this.crews[task].includes(worker)); }
  marksTask(task) { return this.marks((worker) => this.crews[task].includes(worker), (own) => own === task); }
  marksVisit(visit) { return this.marks((own) => own === this.visits.worker[visit], (own) => own === this.visits.task[visit]); }

  about([kind, row]) {
    const { workers, tasks } = this;
    const lines = kind === "tasks"
      ? [`Task ${tasks.id[row]}`, tasks.about[row], named("crew", this.crews[row].map((worker) => workers.id[worker]))]
      : [`Worker ${workers.id[row]}`, workers.about[row], named("tasks", this.routes[row].map((visit) => tasks.id[this.visits.task[visit]])) || "idle"];
    return lines.filter(Boolean).join("\n");
  }
}

const day = new Day(data), timeline = new Timeline(day, choose), map = new RouteMap(day, choose);
drawUnserved(byId("unserved"), data);
timeline.paint();
document.body.classList.add("ready");

// A second click takes the mark off.
function choose(subject, stays = false) {
  day.chosen = !stays && String(subject) === String(day.chosen) ? null : subject;
  const worker = day.chosen && (subject[0] === "workers" ? subject[1] : day.crews[subject[1]][0]);
  if (stays && Number.isInteger(worker)) timeline.show(worker);
  timeline.paint();
  map.paint();
}
