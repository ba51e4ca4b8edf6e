// Unpacking the data, and filling the head of the page.

function bytesOf(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

function withTypedArrays(_, value) {
  if (value?.float32 !== undefined) return new Float32Array(bytesOf(value.float32).buffer);
  return value?.int32 === undefined ? value : new Int32Array(bytesOf(value.int32).buffer);
}

const inflated = new Response(bytesOf(byId("data").textContent)).body.pipeThrough(new DecompressionStream("deflate"));
const data = JSON.parse(await new Response(inflated).text(), withTypedArrays);

byId("setting").textContent = data.setting;
for (const warning of data.warnings) add(byId("warnings"), "li", {}, `Warning: ${warning}`);
for (const [label, value, remark] of data.figures) {
  const card = add(byId("figures"), "div");
  add(card, "dt", {}, label);
  add(card, "dd", { class: "value" }, value);
  add(card, "dd", { class: "note" }, remark);
}
