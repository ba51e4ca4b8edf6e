// Replaying the rounds. Each frame lists the workers whose task differs from the frame before.

const PLAY_MILLISECONDS = 10000, SLOWEST_FRAME = 600;

function assignmentAt({ frames, workers }, last) {
  if (last === frames.length - 1) return workers.task;
  const taskOf = new Int32Array(workers.task.length).fill(IDLE);
  for (const frame of frames.slice(0, last + 1)) {
    for (let change = 0; change < frame.workers.length; change++) taskOf[frame.workers[change]] = frame.tasks[change];
  }
  return taskOf;
}

function addSlider(data, map, markRound) {
  const slider = byId("round"), button = byId("play"), last = data.frames.length - 1;
  let timer = null;
  const show = (number) => {
    const { round, potential, workers } = data.frames[number];
    slider.value = number;
    byId("round-label").textContent = `Round ${round} · reward ${amount(potential)} · ${whole(workers.length)} moved`;
    map.seat(assignmentAt(data, number));
    markRound(round);
  };
  const pause = () => {
    clearInterval(timer);
    [timer, button.textContent] = [null, "Play"];
  };
  const advance = () => (slider.valueAsNumber < last ? show(slider.valueAsNumber + 1) : pause());
  button.onclick = () => {
    if (timer) return pause();
    if (slider.valueAsNumber === last) show(0);
    [timer, button.textContent] = [setInterval(advance, Math.min(SLOWEST_FRAME, PLAY_MILLISECONDS / last)), "Pause"];
  };
  slider.oninput = () => {
    pause();
    show(slider.valueAsNumber);
  };
  slider.max = last;
  byId("replay").hidden = false;
  show(last);
}
