// Asking the daemon, and who asks.

const PATIENCE_MS = 30000;

export const session = { token: sessionStorage.getItem("token"), caller: null, observing: false };
export const isAdmin = () => session.caller.role === "admin";
// An account's admin may lift that account's blocks, and change nothing else here.
export const isFullAdmin = () => isAdmin() && !session.caller.account;

// A reload leaves nothing of the last user's on the page.
export function signOut() {
  sessionStorage.removeItem("token");
  location.replace(location.pathname);
}

export class Refusal extends Error {
  constructor(response, body) {
    super(body.data?.message ?? Object.values(body.data ?? {})[0]?.message ?? response.statusText);
    this.status = response.status;
    this.retryMs = Number(response.headers.get("Retry-After")) * 1000;
  }
}

// Returns the whole envelope. Throws a Refusal, or an Error if no answer of the daemon's comes.
export async function ask(path, { query = {}, method = "GET", data, patienceMs = PATIENCE_MS } = {}) {
  let response, body;
  try {
    response = await fetch(`v2/${path}?${new URLSearchParams(query)}`, {
      method,
      headers: { "X-Auth-Token": session.token },
      body: data && JSON.stringify({ data }),
      signal: AbortSignal.timeout(patienceMs),
    });
    body = await response.json();
  } catch {
    throw new Error("the daemon does not answer");
  }
  if (response.status === 401 && session.caller) signOut();
  if (!response.ok) throw new Refusal(response, body);
  return body;
}

// Why the daemon cannot stop a flood now, or null if it can. Throws if it does not say.
export async function askHealth(patienceMs) {
  const response = await fetch("health", { signal: AbortSignal.timeout(patienceMs) });
  const body = await response.json();
  if (body.status === "failing") return body.reason;
  if (!response.ok) throw new Refusal(response, body);
  return null;
}
