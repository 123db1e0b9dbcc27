// Joins the link to the parts of the page.
import { ageText, byId, count, setText, timeText, valueText } from "./dom.js";
import { showTree, showVerdict, showWrites } from "./health.js";
import { ask, follow } from "./link.js";
import { TagList } from "./tag_list.js";
import { Trend } from "./trend.js";
import { beginWrite, cancelWrite, showQuestion } from "./writing.js";

const login = byId("login", HTMLDialogElement);
const password = byId("password", HTMLInputElement);
const set = byId("set", HTMLButtonElement);

/** @type {import("./link.js").Tag[]} */
let tags = [];
let name = "Gantry";
let isLive = false;
let isNewList = false;
/** When the gateway last spoke: by its own clock, and by the page's. The two need not agree. */
let heard = { gateway: Date.now(), page: performance.now() };

const now = () => heard.gateway + performance.now() - heard.page;
const trend = new Trend();
const list = new TagList((tag) => (trend.choose(tag, now(), isLive), drawDetail()));

function drawDetail() {
  const tag = list.chosen;
  set.hidden = !tag?.writable;
  set.disabled = !isLive || tag?.error !== undefined;
  setText(byId("tag-name"), tag ? `${tag.plc}/${tag.tag}` : "Trend");
  setText(byId("tag-address"), tag?.address ?? "");
  setText(
    byId("tag-value"),
    tag ? `${valueText(tag.value)}${tag.unit && tag.value !== null ? ` ${tag.unit}` : ""}` : "",
  );
  const note = !tag
    ? ""
    : !isLive
    ? "last known"
    : tag.error ?? `changed ${ageText(now() - tag.time)} ago`;
  setText(
    Object.assign(byId("tag-note"), { className: tag?.error === undefined ? "quiet" : "bad" }),
    note,
  );
  trend.draw(now());
}

function draw() {
  list.show(now(), isLive);
  drawDetail();
  showQuestion();
}

/**
 * @param {import("./link.js").Status} status
 * @param {number} age
 * @param {boolean} isFresh
 */
function takeStatus({ now: gateway, tree, problems, writes }, age, isFresh) {
  if (!isFresh) stopLookingLive();
  heard = { gateway, page: performance.now() - age };
  if (writes) showWrites(writes);
  const isBack = isFresh && !isLive;
  isLive = isFresh;
  if (isNewList || isBack) list.define(tags);
  isNewList = false;
  if (!isFresh) return showOutage("The connection is too slow", `It is ${ageText(age)} behind`);
  document.body.dataset.link = "live";
  const bad = problems ? [] : tags.filter(({ error }) => error !== undefined);
  const wrong = problems ??
    bad.map(({ plc, tag, error }) => ({ actor: `${plc}/${tag}`, text: String(error) }));
  const headline = wrong.length > 0
    ? count(wrong.length, "problem")
    : tree
    ? "All is well"
    : "All of your tags are good";
  showVerdict(wrong.length > 0 ? "wrong" : "well", headline, wrong);
  document.title = `${wrong.length > 0 ? `${headline} · ` : ""}${name}`;
  showTree(tree, wrong);
  draw();
}

function stopLookingLive() {
  if (isLive) trend.add(heard.gateway, null);
  isLive = false;
  document.body.dataset.link = "lost";
  document.title = `Not live · ${name}`;
  cancelWrite();
}

/** @param {string} headline @param {string} remark */
function showOutage(headline, remark) {
  const since = tags.length > 0
    ? `What you see is from ${timeText(heard.gateway)}, and is not live. `
    : "";
  showVerdict("wrong", headline, [{ actor: "", text: `${since}${remark}.` }]);
  draw();
}

/** @param {{ needsLogin: boolean, reason: string }} why */
function takeLoss({ needsLogin, reason }) {
  stopLookingLive();
  if (!needsLogin) return showOutage("No connection to the gateway", reason || "Trying again");
  list.define(tags = []);
  showTree(undefined, []);
  showWrites([]);
  showVerdict("waiting", "Log in to see this gateway");
  setText(byId("user"), "");
  byId("log-out").hidden = byId("login-cancel").hidden = true;
  if (!login.open) login.showModal();
  draw();
}

login.addEventListener("submit", async (event) => {
  event.preventDefault();
  const failure = await ask("api/login", { password: password.value }).then(
    () => location.reload(),
    (error) => error.message,
  );
  password.value = "";
  setText(byId("login-error"), failure ?? "");
});
byId("login-cancel").addEventListener("click", () => login.close());
byId("log-in").addEventListener("click", () => login.showModal());
byId("log-out").addEventListener(
  "click",
  () => ask("api/logout", {}).then(() => location.reload()),
);
set.addEventListener("click", () => list.chosen && beginWrite(list.chosen));

follow({
  snapshot(snapshot) {
    ({ name, tags } = snapshot);
    isNewList = true;
    byId("login-cancel").hidden = false;
    cancelWrite();
    setText(byId("name"), name);
    setText(byId("user"), snapshot.user ?? "");
    byId("log-out").hidden = !snapshot.canLogOut;
    byId("log-in").hidden = snapshot.canLogOut || !snapshot.hasLogins;
  },
  changes(changes) {
    for (const [place, value, time, error] of changes) {
      const tag = tags[place];
      tag.value = value;
      tag.time = time;
      tag.error = error;
      if (isLive && tag === list.chosen) trend.add(time, value);
    }
    draw();
  },
  status: takeStatus,
  stale: () => isLive && takeLoss({ needsLogin: false, reason: "" }),
  lost: takeLoss,
});
