// What all parts of the page use. Text enters the page as text nodes, never as markup.
"use strict";

const token = new URLSearchParams(location.search).get("token");
const byId = (id) => document.getElementById(id);

class Refusal extends Error {}

async function api(path, body) {
  const options = body && {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  };
  const response = await fetch(`/api/${path}?token=${token}`, options);
  if (response.status === 400) throw new Refusal((await response.json()).error);
  if (!response.ok) throw new Error(`The console answered ${response.status}.`);
  return response.json();
}

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

// Only on a change, so that a screen reader is not told the same thing twice.
function setText(id, text, className) {
  const node = byId(id);
  if (node.textContent !== text) node.textContent = text;
  if (className !== undefined) node.className = className;
}

function showError(text) {
  setText("error", text);
  byId("error").hidden = !text;
}

// Runs `action` for a control. A busy button keeps the focus, which a disabled one would lose.
function handle(id, event, action) {
  const node = byId(id);
  node.addEventListener(event, async (happening) => {
    happening.preventDefault();
    if (node.ariaBusy === "true") return;
    node.ariaBusy = "true";
    showError("");
    try {
      await action();
    } catch (error) {
      showError(error.message);
    }
    node.ariaBusy = "false";
  });
}

// Calls `step` again each time it has ended and `pauseMs()` have passed.
async function repeatedly(step, pauseMs) {
  for (;;) {
    await step().catch(console.error);
    await new Promise((resolve) => setTimeout(resolve, pauseMs()));
  }
}

const minutes = (seconds) => (seconds < 45 ? "under a minute" : `about ${Math.round(seconds / 60)} min`);
const tableRow = (...cells) => element("tr", "", ...cells.map((cell) => element("td", "", cell)));
