// Whether all is well and, if not, why: the verdict, the cards, the tree and the recent writes.
import { byId, count, make, setChildren, setText, timeText, valueText } from "./dom.js";

/**
 * @typedef {import("./link.js").ActorNode} ActorNode
 * @typedef {import("./link.js").Problem} Problem
 */

const MAX_PROBLEMS = 8;

/**
 * @param {"well" | "wrong" | "waiting"} kind
 * @param {string} headline
 * @param {Problem[]} problems
 */
export function showVerdict(kind, headline, problems = []) {
  byId("verdict").dataset.kind = kind;
  setText(byId("headline"), headline);
  const lines = problems.slice(0, MAX_PROBLEMS).map(({ actor, text }) =>
    make("li", "", actor && make("b", "", actor), text)
  );
  const more = problems.length > MAX_PROBLEMS
    ? [make("li", "", `and ${problems.length - MAX_PROBLEMS} more`)]
    : [];
  setChildren(byId("problems"), [...lines, ...more]);
}

/**
 * @param {ActorNode | undefined} tree Absent for a user who may not see it.
 * @param {Problem[]} problems
 */
export function showTree(tree, problems) {
  byId("tree-panel").hidden = !tree;
  const wrong = new Set(problems.map(({ actor }) => actor));
  /** @param {string} id */
  const group = (id) => tree?.children?.find((node) => node.id === id)?.children ?? [];
  setChildren(byId("cards"), [
    ...group("plcs").map((node) => plcCard(node, wrong.has(`plcs/${node.id}`))),
    ...group("recorders").map((node) => recorderCard(node, wrong.has(`recorders/${node.id}`))),
  ]);
  setChildren(byId("tree"), (tree?.children ?? []).flatMap((node) => rowsOf(node, [], wrong)));
}

/** @param {import("./link.js").Write[]} writes */
export function showWrites(writes) {
  const rows = writes.map((write) => {
    const outcome = make(
      "td",
      write.outcome === "written" ? "" : "bad",
      write.error ?? write.outcome,
    );
    const cells = [
      timeText(write.time),
      `${write.plc}/${write.tag}`,
      `${valueText(write.old, 30)} → ${valueText(write.new, 30)}`,
    ];
    const who = Object.assign(make("td", "", write.user ?? write.source.replace(/:\d+$/, "")), {
      title: write.source,
    });
    return make("tr", "", ...cells.map((text) => make("td", "", text)), who, outcome);
  });
  setChildren(
    byId("writes"),
    rows.length > 0 ? rows : [make("tr", "", make("td", "quiet", "None yet."))],
  );
}

/**
 * @param {string} title
 * @param {string} state
 * @param {(string | false)[]} facts
 * @param {boolean} isWrong
 */
function card(title, state, facts, isWrong) {
  return make(
    "li",
    isWrong ? "wrong" : "",
    make("span", "quiet", title),
    make("b", "", state),
    make("span", "quiet", facts.filter(Boolean).join(" · ")),
  );
}

/** @param {ActorNode} node @param {boolean} isWrong */
function plcCard({ id, state = "", counters = {} }, isWrong) {
  const { tags = 0, badTags, lastPollMs, overruns } = counters;
  const isConnected = state.startsWith("ready");
  const facts = [
    count(tags, "tag"),
    isConnected && `read in ${Math.ceil(lastPollMs)} ms`,
    overruns > 0 && count(overruns, "overrun"),
  ];
  return card(
    `PLC ${id}`,
    !isConnected ? "Away" : badTags > 0 ? count(badTags, "bad tag") : "Connected",
    facts,
    isWrong,
  );
}

/** @param {ActorNode} node @param {boolean} isWrong */
function recorderCard({ id, queues = {}, counters = {} }, isWrong) {
  const [waiting, dropped] = Object.values(queues).reduce(
    ([a, b], { depth, overflows }) => [a + depth, b + overflows],
    [0, 0],
  );
  const { recorded = 0, refused, spoolBytes, spoolLimit } = counters;
  const isBehind = isWrong || waiting > 20_000;
  const facts = [
    `${count(recorded, "row")} stored`,
    spoolLimit > 0 && `spool ${Math.floor(100 * spoolBytes / spoolLimit)}% full`,
    dropped > 0 && `${dropped.toLocaleString("en")} dropped`,
    refused > 0 && `${refused.toLocaleString("en")} refused`,
  ];
  return card(
    `Record ${id}`,
    isBehind ? `${count(waiting, "row")} waiting` : "Up to date",
    facts,
    isWrong,
  );
}

/**
 * @param {ActorNode} node
 * @param {string[]} above
 * @param {Set<string>} wrong
 * @returns {HTMLElement[]}
 */
function rowsOf({ id, status, state, restarts, lastError, children = [] }, above, wrong) {
  const path = [...above, id];
  // What a healthy actor does this very moment would only flicker.
  const steady = state?.replace(/\..*/, "").replace(/^(idle|gathering|writing)$/, "running")
    .replace("backingOff", "backing off");
  const row = make(
    "tr",
    above.length === 0 ? "quiet" : "",
    make("td", "", "\u2003".repeat(above.length) + id),
    make(
      "td",
      wrong.has(path.join("/")) ? "bad" : "quiet",
      status === "running" ? steady ?? status : status,
    ),
    make("td", restarts > 0 ? "number" : "number quiet", String(restarts)),
    make("td", "", lastError ? `${timeText(lastError.time)} ${lastError.message}` : ""),
  );
  return [row, ...children.flatMap((child) => rowsOf(child, path, wrong))];
}
