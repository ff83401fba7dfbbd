// The reading page. Its state is strokes or files, and Undo goes back through the earlier states.
import { ask } from "./api.js";
import { byId, make, say } from "./dom.js";
import { Pad } from "./pad.js";
import { result } from "./results.js";

const states = [{ strokes: [], files: [] }];
const pad = new Pad(byId("pad"), (strokes) => enter({ strokes, files: [] }));
let reading = new AbortController();

function enter(state) {
  states.push(state);
  show(state);
}

async function show(state) {
  reading.abort();
  const { signal } = (reading = new AbortController());
  pad.show(state.strokes);
  byId("pad").hidden = state.files.length > 0;
  byId("undo").disabled = states.length === 1;
  // What is shown is of the state before, so it must not be copied or edited meanwhile.
  byId("results").inert = true;
  say("Reading…");
  // A state keeps its results, and with them the user's corrections.
  const sections = state.sections ?? [];
  const failures = [];
  for (const [name, request] of state.sections ? [] : requests(state)) {
    try {
      const answer = await ask("api/recognize", { ...request, signal });
      sections.push(result(name, answer, name ? await ask("api/pages", { ...request, signal }) : []));
    } catch (error) {
      if (signal.aborted) return;
      failures.push(name ? `${name}: ${error.message}` : error.message);
    }
  }
  if (signal.aborted) return;
  if (!failures.length) state.sections = sections;
  byId("results").replaceChildren(...sections, ...failures.map((text) => make("p", { className: "failed" }, text)));
  byId("results").inert = false;
  say(failures.length ? `${failures.length} could not be read.` : "", failures.length > 0);
}

function requests({ strokes, files }) {
  const post = (body, type) => ({ method: "POST", body, headers: { "Content-Type": type } });
  if (strokes.length) return [["", post(JSON.stringify({ strokes }), "application/json")]];
  return files.map((file) => [file.name || "Pasted picture", post(file, "application/octet-stream")]);
}

function open(files) {
  if (files.length) enter({ strokes: [], files: [...files] });
}

byId("undo").onclick = () => {
  states.pop();
  show(states.at(-1));
};
byId("clear").onclick = () => enter({ strokes: [], files: [] });
byId("open").onclick = () => byId("file").click();
byId("file").onchange = ({ target }) => {
  open(target.files);
  target.value = "";
};
document.onkeydown = (event) => {
  const isUndo = (event.ctrlKey || event.metaKey) && event.key === "z";
  if (isUndo && !event.target.matches("input")) byId("undo").click();
};
document.onpaste = (event) => open(event.clipboardData.files);
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  open(event.dataTransfer.files);
};
