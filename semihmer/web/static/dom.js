export const byId = (id) => document.getElementById(id);

// Children that are strings stay text.
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function say(text, failed = false) {
  Object.assign(byId("status"), { textContent: text, className: failed ? "failed" : "" });
}

// Rounded down, as the server does where it gives its reason for a doubt.
export const percent = (share) => `${Math.floor(100 * share + 1e-9)}%`;
