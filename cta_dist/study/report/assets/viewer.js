// A map's view, and what the pointer and the buttons do to it.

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

// A subject is ["tasks" or "workers", row]. A subclass has `draw()`, `nearest(x, y)`, `about(subject)` and `mark(subject)`.
class Viewer {
  constructor(data) { Object.assign(this, { data, canvas: byId("map"), view: new View(data.extent) }); }

  start() {
    const { data } = this;
    this.listen();
    const placeless = !data.extent[0] && !data.extent[1];
    const middle = data.centre && ` Distances are true from latitude ${data.centre[1].toFixed(2)}, longitude ${data.centre[0].toFixed(2)}.`;
    byId("map-note").textContent = placeless ? "This instance has no distinct places."
      : `Scroll to zoom, drag to move, point for details.${middle ?? ""}`;
    new ResizeObserver(() => this.paint()).observe(this.canvas);
    this.paint();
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
    byId("find").addEventListener("input", () => this.change(() => this.mark(null)));
  }

  // However many changes come between two frames, the map is painted once.
  change(action) {
    action();
    byId("tip").hidden = true;
    this.pending ||= requestAnimationFrame(() => this.paint());
  }

  paint() {
    const { view, canvas } = this;
    this.pending = 0;
    view.resize(canvas.clientWidth, canvas.clientHeight);
    this.draw();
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
    const subject = matches[this.finds % matches.length], [kind, row] = subject;
    this.mark(subject);
    [view.x, view.y] = data[kind].place.subarray(2 * row);
    view.zoom = Math.max(view.zoom, Math.sqrt(data.workers.id.length / 200));
    this.paint();
    this.tell(this.about(subject), 0, 0); // clear of the crew
  }

  hover(x, y) {
    const subject = this.nearest(x, y);
    if (subject) this.tell(this.about(subject), x, y);
    else byId("tip").hidden = true;
  }

  tell(text, x, y) { showTip(byId("tip"), text, x, y); }
}

// `screens` has the places on the screen, by kind.
function nearestOf(screens, x, y, shows) {
  let least = HOVER_PIXELS ** 2, subject = null;
  for (const [kind, screen] of Object.entries(screens)) {
    for (let row = 0; 2 * row < screen.length; row++) {
      const distance = (screen[2 * row] - x) ** 2 + (screen[2 * row + 1] - y) ** 2;
      if (distance < least && shows(kind, row)) [least, subject] = [distance, [kind, row]];
    }
  }
  return subject;
}

function showTip(tip, text, x, y) {
  const within = (wanted, room) => `${Math.max(4, Math.min(wanted, room - 4))}px`;
  Object.assign(tip, { textContent: text, hidden: false });
  tip.style.left = within(x + 12, tip.parentElement.clientWidth - tip.offsetWidth);
  tip.style.top = within(y + 12, tip.parentElement.clientHeight - tip.offsetHeight);
}

function named(label, ids) {
  const more = ids.length > MOST_NAMED ? ` and ${ids.length - MOST_NAMED} more` : "";
  return ids.length ? `${label} ${ids.slice(0, MOST_NAMED).join(", ")}${more}` : "";
}
