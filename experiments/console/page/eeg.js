// Live traces, with each channel's quality in a word.
"use strict";

const MARKS = { good: "ok", mains: "warning", noisy: "warning", flat: "failed", saturated: "failed" };

async function refreshEeg() {
  if (byId("booth").hidden || document.hidden) return;
  const eeg = await api("eeg").catch((error) => ({
    problem: error instanceof Refusal ? error.message : "No word from the console.",
  }));
  const channels = eeg.channels ?? [];
  const good = channels.filter((channel) => channel.mark === "good").length;
  if (eeg.absent) setText("stream", "This rig records no EEG.", "faint");
  else if (eeg.problem) setText("stream", eeg.problem, "notice failed");
  else if (!channels.length) setText("stream", "Connecting…", "faint");
  else setText("stream", `Flowing at ${eeg.rate} Hz. ${good} of ${channels.length} channels are good.`, "");
  byId("range").hidden = byId("channels").hidden = !channels.length;

  const list = byId("channels");
  if (list.children.length !== channels.length) {
    list.replaceChildren(...channels.map(() => element(
      "div", "", element("span", ""), element("span", ""), element("canvas", ""),
    )));
  }
  channels.forEach((channel, index) => {
    const [name, mark, canvas] = list.children[index].children;
    name.textContent = channel.name;
    mark.textContent = channel.mark;
    mark.className = `mark ${MARKS[channel.mark]}`;
    drawTrace(canvas, channel.trace, 2 * eeg.bins);
  });
}

function drawTrace(canvas, trace, points) {
  const width = (canvas.width = canvas.clientWidth * devicePixelRatio);
  const height = (canvas.height = canvas.clientHeight * devicePixelRatio);
  const pen = canvas.getContext("2d");
  const range = Number(byId("range").value);
  trace.forEach((microvolts, index) => {
    const x = width * (1 - (trace.length - index) / points);
    pen.lineTo(x, (height / 2) * (1 - Math.max(-1, Math.min(1, microvolts / range))));
  });
  pen.strokeStyle = getComputedStyle(canvas).color;
  pen.lineJoin = "round";
  pen.stroke();
}
