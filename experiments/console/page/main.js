// Switches between the views, and keeps the page up to date.
"use strict";

function showView(name) {
  for (const view of ["booth", "study"]) {
    byId(view).hidden = view !== name;
    byId(`show-${view}`).ariaCurrent = view === name;
  }
  if (name === "study") return refreshStudy();
}

async function refresh() {
  const state = await api("state").catch(() => null);
  byId("offline").hidden = Boolean(state);
  if (!state) return;
  const before = session;
  session = state.session;
  byId("start").hidden = Boolean(session);
  byId("session").hidden = !session;
  if (session) showSession();
  showOutcome(state.run);
  showJob(state);
  if (Boolean(before) === Boolean(session)) return;
  if (!byId("study").hidden) await refreshStudy();
  else byId(session ? "pause" : "show-study").focus();
  // After a start that failed, the form stays as it was filled in.
  if (before?.phase === "starting") forgetChecks();
  else if (before) await offerChoices();
}

for (const view of ["booth", "study"]) handle(`show-${view}`, "click", () => showView(view));
offerChoices();
repeatedly(refresh, () => 500);
repeatedly(refreshEeg, () => (session ? 1000 : 250)); // a session needs the processor more
