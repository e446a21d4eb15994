// Signing in, and starting each part that the token may see.

import { startAccounts } from "./accounts.js";
import { startAllowed } from "./allowed.js";
import { ask, session, signOut } from "./api.js";
import { startBlocks } from "./blocks.js";
import { startChart } from "./chart.js";
import { startExplain } from "./explain.js";
import { startFailing } from "./failing.js";
import { startHistory } from "./history.js";
import { startLists } from "./lists.js";
import { showFault } from "./poller.js";
import { startStatus } from "./status.js";
import { byId, setText } from "./views.js";

const FOR_ANY_TOKEN = [startExplain, startAccounts, startBlocks, startFailing, startHistory];
const FOR_THE_WHOLE_NODE = [startStatus, startChart, startAllowed, startLists];

function askForToken() {
  byId("sign-in").hidden = false;
  byId("token").focus();
}

function welcome(caller) {
  if (session.caller) return;
  session.caller = caller;
  sessionStorage.setItem("token", session.token);
  byId("token").value = "";
  setText(byId("caller"), [caller.name, caller.role, caller.account].filter(Boolean).join(" · "));
  showFault("");
  byId("sign-in").hidden = true;
  for (const id of ["dashboard", "look-up", "sign-out"]) byId(id).hidden = false;
  for (const start of [...(caller.account ? [] : FOR_THE_WHOLE_NODE), ...FOR_ANY_TOKEN]) start();
}

function refuse(error) {
  sessionStorage.removeItem("token");
  showFault(`Cannot sign in: ${error.message}.`);
  askForToken();
}

const signIn = () => ask("token_auth").then(({ data }) => welcome(data), refuse);

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  session.token = encodeURIComponent(byId("token").value.trim());
  signIn();
});
byId("sign-out").addEventListener("click", signOut);

if (session.token) signIn();
else askForToken();
