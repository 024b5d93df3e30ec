// The status page. Whatever comes from the gateway is put into textContent, and never parsed.
"use strict";

const PERIOD_MS = 2000;
const PATIENCE_MS = 5000;
const ROWS = 16; // of a table, the worst first, until the rest are asked for
const TREND_POINTS = 60;
const GOOD = ["up", "asp-active", "serving"];
const BAD = ["down", "disconnected", "asp-down", "prohibited", "silent", "sick", "critical", "major"];

const expanded = new Set();
const trend = [];
let latest = null, previous = null;

const byId = id => document.getElementById(id);
const count = value => value == null ? "-" : Math.round(value).toLocaleString("en-US");
const sum = object => Object.values(object).reduce((a, b) => a + b, 0);
const isStandby = () => latest.status.role !== "active";

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), {textContent: text, className});
}

function duration(seconds) {
  const units = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"], [1e-3, "ms"], [1e-6, "\u00b5s"]];
  const [size, unit] = units.find(([least]) => seconds >= least) || [1, "s"];
  return `${Number((seconds / size).toFixed(size > 1 ? 0 : 1))} ${unit}`;
}

function rate(now, before) {
  return previous && now >= before ? (now - before) / (latest.seconds - previous.seconds) : null;
}

// A standby is meant to reach nobody, so that is no cause for red.
function mood(state) {
  if (GOOD.includes(state)) return "good";
  if (isStandby() && ["down", "disconnected", "asp-inactive"].includes(state)) return "";
  return BAD.includes(state) ? "bad" : "warn";
}

// A column's heading begins with # if it holds numbers, and with * if it holds states.
function table(id, headings, rows, {empty = "None", worstFirst = true} = {}) {
  const wanted = byId("filter").value.trim().toLowerCase();
  const state = headings.findIndex(heading => heading[0] === "*");
  const rank = row => ["bad", "warn"].indexOf(mood(row[state])) >>> 0;
  const found = rows.filter(row => row.join(" ").toLowerCase().includes(wanted));
  if (state >= 0 && worstFirst) found.sort((a, b) => rank(a) - rank(b));

  const grid = element("table");
  const kind = i => headings[i][0] === "#" ? "number" : "";
  grid.createTHead().insertRow().append(
    ...headings.map((heading, i) => element("th", heading.replace(/^[#*]/, ""), kind(i))));
  const body = grid.createTBody();
  for (const row of expanded.has(id) ? found : found.slice(0, ROWS))
    body.appendChild(element("tr")).append(
      ...row.map((cell, i) => element("td", cell, i === state ? mood(cell) : kind(i))));

  const section = byId(id), focused = document.activeElement.parentNode === section;
  section.replaceChildren(section.firstElementChild,
    found.length ? grid : element("p", rows.length ? "None match the filter" : empty, "none"));
  if (found.length <= ROWS) return;
  const more = element("button", expanded.has(id) ? "Show fewer" : `Show all ${count(found.length)}`);
  more.onclick = () => { expanded.delete(id) || expanded.add(id); draw(); };
  section.append(more);
  if (focused) more.focus({preventScroll: true});
}

function tile(id, figure, note, className = "") {
  Object.assign(byId(id).querySelector("b"), {textContent: figure, className});
  if (note != null) byId(id).querySelector("small").textContent = note;
}

// The bound of the bucket that holds this share of the messages since the last look.
function quantile(share) {
  const recent = (bucket, i) => bucket.count - (previous ? previous.latency.buckets[i].count : 0);
  const buckets = latest.latency.buckets, counts = buckets.map(recent);
  if (!counts.at(-1)) return "-";
  const bound = buckets[counts.findIndex(n => n >= share * counts.at(-1))].up_to_seconds;
  return bound ? `< ${duration(bound)}` : `> ${duration(buckets.at(-2).up_to_seconds)}`;
}

function drawHeader({status, alarms}) {
  Object.assign(byId("role"), {textContent: status.role, className: isStandby() ? "warn" : "good"});
  const pair = "synced" in status ? [`term ${status.term}`, status.synced ? "synced" : "not synced"] : [];
  byId("about").textContent = [...pair, `version ${status.version}`,
    `up ${duration(status.uptime_seconds)}`,
    `${status.workers} worker${status.workers > 1 ? "s" : ""}`].join(" \u00b7 ");
  document.title = `${alarms.length ? `(${alarms.length}) ` : ""}gsgw ${status.role}`;
}

function drawTiles({status, links}) {
  const top = Math.max(1, ...trend), step = (TREND_POINTS - 1) / Math.max(1, trend.length - 1);
  byId("rate").querySelector("polyline").setAttribute("points",
    trend.map((value, i) => `${i * step},${20 - 18 * value / top}`).join(" "));
  tile("rate", count(trend.at(-1)));
  const dropping = rate(sum(status.drops), previous && sum(previous.status.drops));
  tile("dropped", count(dropping && Math.ceil(dropping)),
    `${count(sum(status.drops))} since the start`, dropping ? "bad" : "");
  tile("latency", quantile(0.99), `median ${quantile(0.5)}`);
  tile("associations", count(status.associations),
    `table ${Math.floor(100 * status.subscribers / status.max_subscribers)}% full`);

  const share = (id, part, all, word) => tile(id, `${count(part)} / ${count(all)}`,
    part < all ? `${count(all - part)} ${word}` : "all", isStandby() ? "" : part < all ? "bad" : "good");
  share("nodes-up", status.nodes_up, status.nodes, "down");
  share("links-up", links.filter(link => link.state === "asp-active").length, links.length, "not active");
}

function withRates(list, cells) {
  const before = new Map((previous ? previous[list] : []).map(row => [row.name, row]));
  return latest[list].map(row => [...cells(row),
    ...["received", "sent"].map(way => count(rate(row[way], before.get(row.name)?.[way])))]);
}

function countRows(pick) {
  return Object.entries(pick(latest)).filter(([, total]) => total).sort((a, b) => b[1] - a[1]).map(
    ([name, total]) => [name, count(rate(total, previous && pick(previous)[name])), count(total)]);
}

function nodeState(node) {
  if (node.state !== "up") return node.state;
  return node.subsystem === "prohibited" ? "prohibited" : node.congestion ? "congested" : "up";
}

function linkCells(link) {
  const up = link.paths.filter(path => path.state === "active").length;
  const degraded = link.state === "asp-active" && up < link.paths.length;
  return [link.name, link.blocked ? "blocked" : degraded ? "degraded" : link.state,
    link.transport || "-", link.paths.length ? `${up} / ${link.paths.length}` : "-", count(link.backlog)];
}

function draw() {
  if (!latest) return;
  drawHeader(latest);
  drawTiles(latest);
  const since = alarm => alarm.since.slice(0, 19).replace("T", " ") + " UTC"; // as the log has it
  table("alarms", ["*Severity", "Alarm", "Subject", "Detail", "Since", "#For"], latest.alarms.map(
    a => [a.severity, a.alarm, a.subject, a.detail, since(a), duration(a.seconds)]), {worstFirst: false});
  table("cleared", ["Alarm", "Subject", "Since", "#Lasted"],
    latest.cleared.map(a => [a.alarm, a.subject, since(a), duration(a.seconds)]));
  table("pools", ["Pool", "Member", "*State", "#Hash share", "#Associations"],
    latest.pools.flatMap(pool => pool.members.map(member => [pool.name, member.node, member.state,
      member.hash_values == null ? "-" : `${member.hash_values / 10}%`, count(member.associations)])));
  table("nodes", ["Node", "*State", "Role", "#Associations", "#In /s", "#Out /s"], withRates("nodes",
    node => [node.name, nodeState(node), node.role.toUpperCase(), count(node.associations)]));
  table("links", ["Link", "*State", "Transport", "#Paths", "#Backlog", "#In /s", "#Out /s"],
    withRates("links", linkCells));
  table("types", ["Type", "#A second", "#Total"], countRows(of => of.types), {empty: "None yet"});
  table("drops", ["Reason", "#A second", "#Total"], countRows(of => of.status.drops));
}

function take(overview) {
  previous = latest && overview.seconds > latest.seconds ? latest : null; // else it has restarted
  latest = overview;
  if (previous) trend.push(rate(latest.status.messages, previous.status.messages) || 0);
  if (trend.length > TREND_POINTS) trend.shift();
  draw();
}

async function refresh() {
  const trouble = byId("trouble");
  try {
    const response = await fetch("status.json", {signal: AbortSignal.timeout(PATIENCE_MS)});
    take(await response.json());
    trouble.hidden = true;
  } catch (error) {
    if (trouble.hidden)
      trouble.textContent = `No answer from the gateway since ${new Date().toLocaleTimeString("sv")}. ` +
        `What follows is out of date. (${error.message})`;
    trouble.hidden = false;
  }
  setTimeout(refresh, previous || !trouble.hidden ? PERIOD_MS : PERIOD_MS / 4);
}

byId("filter").oninput = draw;
refresh();
