// The study's sessions, and its export and analysis.
"use strict";

const STATES = { complete: "ok", running: "ok", stopped: "warning", interrupted: "warning", damaged: "failed" };

async function refreshStudy() {
  const sessions = await api("sessions");
  byId("no-sessions").hidden = sessions.length > 0;
  byId("sessions-table").hidden = sessions.length === 0;
  sessions.sort((a, b) => b.date.localeCompare(a.date));
  byId("sessions").replaceChildren(...sessions.map((s) => tableRow(
    s.subject || s.name, s.session, [s.protocol, ...s.marks].join(", "), s.date, `${s.done} of ${s.planned}`,
    element("span", `mark ${STATES[s.state]}`, s.state), s.problems.join("; "), resumeButton(s),
  )));
}

function resumeButton({ name, state, next_task }) {
  if (!(next_task || ["stopped", "interrupted"].includes(state)) || session) return "";
  const button = element("button", "", next_task ? `Resume with ${next_task}` : "Resume");
  button.ariaLabel = `Resume ${name}`;
  button.addEventListener("click", () => {
    setResume(name);
    showView("booth");
    byId("check").focus();
    form.requestSubmit();
  });
  return button;
}

function showJob({ job, run, report }) {
  byId("report").hidden = !report;
  byId("export").ariaDisabled = byId("analyze").ariaDisabled = Boolean(
    session || job?.status === null || run?.status === null,
  );
  byId("job").hidden = !job;
  if (!job) return;
  const [words, state] = { null: ["is running…", ""], 0: ["is done.", "ok"] }[job.status] ?? ["failed.", "failed"];
  setText("job-text", `${job.command === "export" ? "The export" : "The analysis"} ${words}`);
  setText("job-output", job.output);
  byId("job").className = `notice ${state}`;
}

for (const name of ["export", "analyze"]) {
  handle(name, "click", async () => {
    await api(`job/${name}`, {});
    await refresh();
  });
}
