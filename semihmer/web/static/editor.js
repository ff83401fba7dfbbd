// One formula's LaTeX: a field with a live preview, and the readings to pick from.
import { ask } from "./api.js";
import { make } from "./dom.js";

const typeset = (latex) => ask("api/typeset", { method: "POST", body: latex });

export class Editor {
  field = make("input", { className: "latex", ariaLabel: "LaTeX", spellcheck: false, autocapitalize: "off" });
  element;
  mathml = ""; // of the field, once the preview has caught up
  #preview = make("div", { className: "typeset" });
  #flaws = make("p", { className: "flaws failed" });
  #choices;
  #onChange;

  // A choice is { latex, caption }. `beside` goes next to the field.
  constructor(choices, onChange = () => {}, beside = []) {
    this.#onChange = onChange;
    this.#choices = choices.map(({ latex, caption = "" }) => {
      const shown = make("span", {}, latex || "(nothing)");
      const button = make("button", { value: latex, title: latex }, shown, make("small", {}, caption));
      button.onclick = () => this.set(latex);
      // The server escapes all text in its MathML.
      if (latex) typeset(latex).then(({ mathml }) => (shown.innerHTML = mathml), () => {});
      return button;
    });
    this.field.oninput = () => this.#changed();
    this.element = make(
      "div",
      { className: "editor" },
      this.#preview,
      make("p", { className: "row" }, this.field, ...beside),
      this.#flaws,
      make("p", { className: "row choices" }, ...(choices.length > 1 ? this.#choices : [])),
    );
  }

  get latex() {
    return this.field.value.trim();
  }

  set(latex) {
    this.field.value = latex;
    return this.#changed();
  }

  // Picks the choice that lies `step` after the present one.
  cycle(step) {
    const place = this.#choices.findIndex((button) => button.value === this.latex);
    this.set(this.#choices.at((place + step) % this.#choices.length).value);
  }

  async #changed() {
    const latex = this.latex;
    for (const button of this.#choices) button.ariaPressed = button.value === latex;
    this.#onChange();
    this.mathml = "";
    const { mathml, flaws } = await typeset(latex).catch((error) => ({ mathml: "", flaws: [error.message] }));
    if (latex !== this.latex) return;
    this.#preview.innerHTML = this.mathml = mathml;
    this.#flaws.textContent = flaws.join("; ");
  }
}
