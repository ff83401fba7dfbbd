import { Pad } from "./pad.js";

const ZOOM = 3;
const byId = (id) => document.getElementById(id);
const pad = new Pad(byId("pad"), readStrokes);
let picked; // the reading that is shown
let newest = 0; // answers to earlier requests are dropped

function say(text, failed = false) {
  byId("status").textContent = text;
  byId("status").className = failed ? "failed" : "";
}

function withText(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

async function recognize(body, type, name) {
  const request = ++newest;
  say("Reading…");
  try {
    const response = await fetch("api/recognize", { method: "POST", body, headers: { "Content-Type": type } });
    const answer = await response.json();
    if (!response.ok) throw new Error(answer.detail);
    const seen = Object.assign(new Image(), { src: answer.image });
    await seen.decode();
    if (request !== newest) return;
    show(answer, seen);
    say(name);
  } catch (error) {
    if (request !== newest) return;
    byId("result").hidden = true;
    say(name ? `${name}: ${error.message}` : error.message, true);
  }
}

function percent(share) {
  return `${Math.round(100 * share)}%`;
}

function choice(reading) {
  const item = document.createElement("li");
  const button = item.appendChild(withText("button", reading.latex));
  button.onclick = () => {
    picked = reading;
    byId("typeset").innerHTML = reading.mathml; // escaped by the server
    byId("latex").value = reading.latex;
    for (const other of byId("alternatives").querySelectorAll("button")) other.ariaPressed = other === button;
  };
  return item;
}

function show(answer, seen) {
  const others = answer.alternatives.map((latex, i) => ({ latex, mathml: answer.alternatives_mathml[i] }));
  byId("alternatives").replaceChildren(...[answer, ...others].map(choice));
  byId("alternatives").querySelector("button").click();
  const lines = answer.lines.length > 1 ? answer.lines : [];
  byId("lines").replaceChildren(...lines.map((line) => withText("li", `${line.latex}  (${percent(line.confidence)})`)));
  byId("meter").value = answer.confidence;
  byId("confidence").textContent = percent(answer.confidence);
  byId("doubt").textContent = answer.doubtful ? `Doubtful: ${answer.doubt}.` : "";
  byId("tokens").replaceChildren(
    ...answer.tokens.map((token, index) => {
      const button = withText("button", token);
      button.onpointerenter = button.onfocus = () => mark(seen, [answer.looked_at[index]]);
      button.onpointerleave = () => mark(seen, answer.looked_at);
      return button;
    }),
  );
  mark(seen, answer.looked_at);
  byId("result").hidden = false;
}

function mark(seen, places) {
  const canvas = Object.assign(byId("seen"), { width: seen.width * ZOOM, height: seen.height * ZOOM });
  const pen = canvas.getContext("2d");
  pen.scale(ZOOM, ZOOM);
  pen.drawImage(seen, 0, 0);
  pen.fillStyle = "#ff800050";
  for (const [x, y] of places) {
    pen.moveTo(x + 6, y);
    pen.arc(x, y, 6, 0, 2 * Math.PI);
  }
  pen.fill();
}

function readStrokes() {
  if (pad.strokes.length) return recognize(JSON.stringify({ strokes: pad.strokes }), "application/json", "");
  newest++;
  byId("result").hidden = true;
  say("");
}

async function readFile(file) {
  if (!file) return;
  pad.show(await createImageBitmap(file).catch(() => null));
  await recognize(file, "application/octet-stream", file.name);
}

byId("undo").onclick = () => {
  pad.undo();
  readStrokes();
};
byId("clear").onclick = () => {
  pad.show(null);
  readStrokes();
};
byId("open").onclick = () => byId("file").click();
byId("file").onchange = ({ target }) => readFile(target.files[0]).then(() => (target.value = ""));
byId("copy").onclick = async () => {
  byId("latex").select();
  await navigator.clipboard.writeText(byId("latex").value);
  say("Copied.");
};
byId("copy-mathml").onclick = async () => {
  await navigator.clipboard.writeText(picked.mathml);
  say("Copied as MathML.");
};
document.onkeydown = (event) => {
  if ((event.ctrlKey || event.metaKey) && event.key === "z") byId("undo").click();
};
document.onpaste = (event) => readFile(event.clipboardData.files[0]);
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  readFile(event.dataTransfer.files[0]);
};
