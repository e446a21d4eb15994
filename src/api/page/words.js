// Numbers, times and blocks, as an operator would say them.

export const count = (number) => number.toLocaleString("en-US");
export const counted = (number, one, many = `${one}s`) =>
  `${count(number)} ${number === 1 ? one : many}`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function duration(seconds) {
  const left = Math.max(0, Math.ceil(seconds));
  const units = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"]];
  const first = units.findIndex(([length]) => left >= length);
  if (first < 0) return "0 s";
  const [[large, largeName], [small, smallName] = []] = units.slice(first);
  const rest = Math.floor((left % large) / small);
  return `${Math.floor(left / large)} ${largeName}${rest > 0 ? ` ${rest} ${smallName}` : ""}`;
}

// In the browser's time zone, and with the date unless it is today's.
export function moment(unixTime) {
  const date = new Date(unixTime * 1000);
  const time = date.toLocaleTimeString("en-GB");
  if (date.toDateString() === new Date().toDateString()) return time;
  return `${date.toLocaleDateString("en-GB", { day: "numeric", month: "short" })} ${time}`;
}

// "per_second.invites" and 5 read "5 INVITE a second".
export function limitInWords(limit, amount) {
  const [window, counter] = limit.split(".");
  const what = { registrations: "REGISTER", invites: "INVITE", total_packets: "packets" }[counter];
  return `${count(amount)} ${what} a ${window === "per_second" ? "second" : "minute"}`;
}

export function whoIs({ address, port }) {
  if (port == null) return address;
  return `${address.includes(":") ? `[${address}]` : address}:${port}`;
}

export const lengthOf = ({ seconds }) => (seconds === null ? "with no end" : `for ${duration(seconds)}`);

const FAILURES = {
  "failures.wrong_passwords": "Too many wrong passwords",
  "failures.probes": "Too many names or numbers tried in vain",
  "failures.user_agents": "A scanner's User-Agent",
};

export function reasonFor(block) {
  if (block.cause === "manual") return block.reason ? `By hand: ${block.reason}` : "By hand";
  if (block.cause === "access_list") return `Refused by the access list of ${block.key}`;
  if (block.cause === "failures") return FAILURES[block.limit] ?? "Too many failures";
  if (block.scope === "tier") return `Hourly tier budget spent (${block.limit})`;
  if (block.cause === "rule") return `Broke the rule ${block.limit}`;
  // Another node may be of a later version, with causes that this one has no words for.
  if (!block.limit?.startsWith("per_") || block.allowed === null) return capital(block.reason ?? block.cause);
  const limit = `${block.scope} limit of ${limitInWords(block.limit, block.allowed)}`;
  return block.cause === "crowd" ? `Paused at the crowded ${limit}` : `Over the ${limit}`;
}
