// The page of a result.

const markRound = drawPotential(byId("potential"), data);
drawRestarts(byId("restarts"), data);
drawPayouts(byId("payouts"), data.payouts);
drawUnserved(byId("unserved"), data);
const map = new MapPanel(data);
if (data.frames) addSlider(data, map, markRound);
document.body.classList.add("ready");
