// What was read in one input: its pages with a box on each formula, and an editor for each.
import { copyButton } from "./copying.js";
import { make, percent } from "./dom.js";
import { Editor } from "./editor.js";

const ZOOM = 3;

export function result(name, answer, pages) {
  const numbered = answer.lines.length > 1 || pages.length > 0;
  let first = answer.lines.length > 1 ? 0 : -1; // a token of their matrix precedes each of several lines
  const formulas = answer.lines.map((line, index) => {
    const places = answer.looked_at.slice(first + 1, (first += line.tokens.length + 1));
    return formula(line, numbered ? index + 1 : "", answer.image, places);
  });
  const markdown = () => formulas.flatMap(({ editor }) => (editor.latex ? `$$\n${editor.latex}\n$$\n` : [])).join("\n");
  const unread = answer.doubt.split("; ").filter((reason) => !/^line \d|^the (chance|model|decoder|reading)|^nothing|^it may/.test(reason));
  return make(
    "section",
    { className: "result" },
    make("h2", {}, name),
    make("p", { className: "failed" }, unread.join("; ")),
    ...pages.map((page) => sheet(page, formulas, answer.passed_over)),
    formulas.length > 1 ? copyButton("Copy all as Markdown", markdown, "Copied as Markdown.") : "",
    ...formulas.map(({ element }) => element),
  );
}

function sheet({ page, box: [x, y, right, bottom], picture }, formulas, passedOver) {
  const [width, height] = [right - x, bottom - y];
  const placed = (element, [left, top, far, low]) => {
    const shares = { left: (left - x) / width, top: (top - y) / height, width: (far - left) / width, height: (low - top) / height };
    for (const [side, share] of Object.entries(shares)) element.style[side] = `${100 * share}%`;
    return element;
  };
  const regions = passedOver
    .filter((region) => region.page === page)
    .map(({ box }) => placed(make("div", { className: "passed-over", title: "Passed over: not taken for a formula" }), box));
  const boxes = formulas
    .filter(({ line }) => line.page === page)
    .map(({ line, number, editor }) => {
      const box = make("button", { className: line.doubt ? "box doubtful" : "box" }, make("span", {}, number));
      box.onclick = () => editor.field.focus();
      return placed(box, line.box);
    });
  return make("div", { className: "sheet" }, make("img", { src: picture, alt: "What was read" }), ...regions, ...boxes);
}

function formula(line, number, image, places) {
  const meter = make("meter", { value: line.confidence, low: 0.4, high: 0.7, optimum: 1 });
  const sureness = make("span", { className: "sureness" }, "Confidence ", meter, ` ${percent(line.confidence)} `);
  if (line.doubt) sureness.append(make("b", { className: "failed" }, `Doubtful: ${line.doubt}.`));
  const other = make("span", {}, "Your choice. The model's confidence is in its first reading only.");
  const looks = attention(line.tokens, image, places);
  const editor = new Editor(
    [line.latex, ...line.alternatives].map((latex) => ({ latex })),
    () => {
      other.hidden = editor.latex === line.latex;
      sureness.hidden = looks.hidden = !other.hidden;
    },
    [
      copyButton("Copy LaTeX", () => editor.latex, "Copied."),
      copyButton("Copy MathML for Word", () => editor.latex && editor.mathml, "Copied as MathML."),
    ],
  );
  editor.set(line.latex);
  const heading = make("p", {}, make("b", {}, number ? `${number}. ` : ""), sureness, other);
  return { line, number, editor, element: make("div", { className: "formula" }, heading, editor.element, looks) };
}

function attention(tokens, image, places) {
  const canvas = make("canvas", { ariaLabel: "The image that the model saw" });
  const seen = new Image();
  const mark = (marked) => {
    const pen = Object.assign(canvas, { width: seen.width * ZOOM, height: seen.height * ZOOM }).getContext("2d");
    pen.scale(ZOOM, ZOOM);
    pen.drawImage(seen, 0, 0);
    pen.fillStyle = "#ff800050";
    for (const [x, y] of marked) {
      pen.moveTo(x + 6, y);
      pen.arc(x, y, 6, 0, 2 * Math.PI);
    }
    pen.fill();
  };
  seen.onload = () => mark(places);
  const buttons = tokens.map((token, index) => {
    const button = make("button", {}, token);
    button.onpointerenter = button.onfocus = () => mark([places[index]]);
    button.onpointerleave = () => mark(places);
    return button;
  });
  const summary = make("summary", {}, "Where each token looked");
  const details = make("details", {}, summary, make("p", { className: "tokens" }, ...buttons), canvas);
  details.ontoggle = () => (seen.src = image);
  return details;
}
