// The review page: one sample at a time, from either queue.
import { ask } from "./api.js";
import { byId, percent, say } from "./dom.js";
import { Editor } from "./editor.js";

const answered = await ask("api/queues");
const places = {};
let queue, sample, editor;
let busy = false; // a key that is held down must not answer what nobody has seen

const openFrom = (name, start) => {
  const place = answered[name].indexOf(false, start);
  return place < 0 ? answered[name].length : place;
};

async function go(name, place) {
  const next = place < answered[name].length ? await ask(`api/queues/${name}/${place}`) : null;
  [queue, places[name], sample] = [name, place, next];
  for (const [each, flags] of Object.entries(answered)) {
    byId(each).ariaPressed = each === queue;
    byId(each).lastChild.textContent = `${flags.filter(Boolean).length} of ${flags.length} done`;
  }
  byId("sample").hidden = !sample;
  byId("end").hidden = Boolean(sample);
  if (!sample) return;
  const choices = sample.readings.map((latex, index) => ({
    latex,
    caption: index ? "" : `The model, ${percent(sample.confidence)}`,
  }));
  if (sample.label) choices.splice(1, 0, { latex: sample.label, caption: "The label now" });
  editor = new Editor(choices.filter(({ latex, caption }) => caption || latex !== sample.label));
  editor.set(sample.answer || sample.readings[0]);
  byId("name").textContent = sample.id + (sample.answer === "" ? " (marked as not a formula)" : "");
  byId("picture").src = sample.picture;
  byId("editor").replaceChildren(editor.element);
  editor.field.focus();
}

const onwards = () => go(queue, openFrom(queue, places[queue] + 1));

async function save(latex) {
  if (!sample) return;
  const request = { method: "PUT", body: JSON.stringify({ latex }), headers: { "Content-Type": "application/json" } };
  await ask(`api/answers/${sample.fingerprint}`, request);
  answered[queue][places[queue]] = true;
  say(`Saved ${sample.id}.`);
  await onwards();
}

const actions = {
  accept: () => save(editor?.latex),
  reject: () => save(null),
  skip: onwards,
  back: () => go(queue, Math.max(places[queue] - 1, 0)),
  unlabeled: () => go("unlabeled", places.unlabeled ?? openFrom("unlabeled", 0)),
  labels: () => go("labels", places.labels ?? openFrom("labels", 0)),
};

async function act(name) {
  if (busy) return;
  busy = true;
  await actions[name]().catch((error) => say(error.message, true));
  busy = false;
}

for (const name of Object.keys(actions)) byId(name).onclick = () => act(name);
document.onkeydown = (event) => {
  const onButton = event.target.matches("button:not(.choices button)");
  const name = {
    Enter: event.altKey || event.shiftKey ? "reject" : onButton ? "" : "accept",
    Escape: "skip",
    PageDown: "skip",
    PageUp: "back",
  }[event.key];
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!name && !step) return;
  event.preventDefault();
  if (step && sample) editor.cycle(step);
  if (name && !event.repeat) act(name);
};
act(answered.unlabeled.includes(false) || !answered.labels.includes(false) ? "unlabeled" : "labels");
