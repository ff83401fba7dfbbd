import { make, say } from "./dom.js";

// `text` is asked for at the click, and gives nothing while there is nothing to copy.
export function copyButton(label, text, done) {
  const button = make("button", { className: "copy" }, label);
  button.onclick = async () => {
    const wanted = text();
    if (!wanted) say("There is nothing to copy.", true);
    else if (await copied(wanted)) say(done);
    else say("The browser refused to copy. Select the text and press Ctrl+C.", true);
  };
  return button;
}

async function copied(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // Browsers offer that only to secure pages, which one shared over HTTP is not.
    const field = document.body.appendChild(make("textarea", { value: text }));
    field.select();
    const worked = document.execCommand("copy");
    field.remove();
    return worked;
  }
}
