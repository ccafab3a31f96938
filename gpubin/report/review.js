// A row is [output, page, doubt, bits of flags]; the first rows also have `report.details`.
const BATCH = 100, PAN = 80;
const viewer = new Viewer(byId("panels"));
const picks = new Map();
const pages = report.rows.map(([output, page, doubt, bits], index) => ({ output, page, doubt, bits, ...report.details[index] }));
const filters = [
  ["all pages", () => true],
  ["worth a look", (page) => page.reason || page.doubt >= report.worthALook],
  ["failed", (page) => page.reason],
  ...report.flags.map((flag, bit) => [flag, (page) => page.bits >> bit & 1]),
];
const everything = [...report.failed, ...pages];
let listed = [], open = null, marksShown = true;

const nameOf = ({ output, page }) => page > 1 || report.books.includes(output) ? `${output}, page ${page}` : output;

function mark(sheet, page) {
  for (const [left, top, width, height] of page.marks ?? []) {
    const share = (length, whole) => `${100 * length / whole}%`;
    Object.assign(add(sheet, "div", { className: "mark", hidden: !marksShown }).style, {
      left: share(left, page.width), top: share(top, page.height), width: share(width, page.width), height: share(height, page.height),
    });
  }
}

function addCard(page) {
  const card = page.card = add(byId("list"), "li", { tabIndex: 0, ondblclick: () => look(page) });
  card.classList.toggle("failed", Boolean(page.reason));
  card.classList.toggle("picked", picks.has(page));
  add(card, "b", { className: "name", textContent: nameOf(page) });
  const line = add(card, "p", { textContent: page.reason ? `Failed: ${page.reason}` : `doubt ${page.doubt.toFixed(2)} ` });
  report.flags.forEach((flag, bit) => page.bits >> bit & 1 && add(line, "span", { className: "flag", textContent: flag }));
  if (page.choices) add(line, "button", { textContent: "Look closely", tabIndex: -1, onclick: () => look(page) });
  if (page.note) add(card, "p", { className: "hint", textContent: page.note });
  if (!page.thumbnails) return;
  const pair = add(card, "div", { className: "pair" }), width = Math.min(200, 280 * page.width / page.height);
  for (const [alt, src] of Object.entries(page.thumbnails)) {
    const sheet = add(pair, "div", { className: "sheet" });
    Object.assign(sheet.style, { width: `${width}px`, height: `${width * page.height / page.width}px` });
    add(sheet, "img", { src, alt });
    mark(sheet, page);
  }
}

function showMore() {
  const shown = byId("list").children.length;
  listed.slice(shown, shown + BATCH).forEach(addCard);
  byId("more").hidden = open || shown + BATCH >= listed.length;
}

function relist() {
  const [, passes] = filters[byId("filter").selectedIndex], words = byId("search").value.toLowerCase();
  listed = everything.filter((page) => passes(page) && page.output.toLowerCase().includes(words));
  byId("list").replaceChildren();
  showMore();
}

function look(page) {
  if (page && !page.choices) return;
  const before = open;
  open = page;
  for (const id of ["list", "browsing"]) byId(id).hidden = Boolean(page);
  for (const id of ["panels", "looking"]) byId(id).hidden = !page;
  byId("more").hidden = page || byId("list").children.length >= listed.length;
  if (!page) return before?.card.focus();
  byId("title").textContent = nameOf(page);
  viewer.clear();
  viewer.addPanel("scan").image.src = page.scan;
  page.choices.forEach((choice, index) => {
    const panel = viewer.addPanel(`${index + 1} ${choice.name}`, () => pick(page, index));
    panel.image.src = choice.image;
    panel.facts.textContent = `doubt ${choice.doubt.toFixed(2)}`;
    panel.radio.checked = index === (picks.get(page) ?? 0);
  });
  viewer.panels.slice(0, 2).forEach(({ sheet }) => mark(sheet, page));
  viewer.fit(page);
}

function pick(page, index) {
  if (index) picks.set(page, index);
  else picks.delete(page);
  page.card.classList.toggle("picked", picks.has(page));
  byId("save").disabled = byId("command").hidden = !picks.size;
  byId("save").textContent = picks.size ? `Save ${picks.size} pick${picks.size > 1 ? "s" : ""}` : "Save picks";
}

function save() {
  if (!picks.size) return;
  const chosen = [...picks].map(([{ output, page, choices }, index]) => ({ output, page, ...choices[index].settings }));
  const text = JSON.stringify({ version: report.picksVersion, picks: chosen }, null, 1);
  const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  Object.assign(document.createElement("a"), { href, download: "gpubin-picks.json" }).click();
}

function step(by) {
  if (open) {
    const close = listed.filter((page) => page.choices);
    return look(close[close.indexOf(open) + by] ?? open);
  }
  const at = [...byId("list").children].indexOf(document.activeElement) + by;
  if (at >= byId("list").children.length) showMore();
  byId("list").children[Math.max(at, 0)]?.focus();
}

function toggleMarks() {
  marksShown = !marksShown;
  document.querySelectorAll(".mark").forEach((element) => element.hidden = !marksShown);
}

const always = { j: () => step(1), k: () => step(-1), s: save, m: toggleMarks };
const inList = {
  ArrowDown: always.j, ArrowRight: always.j, ArrowUp: always.k, ArrowLeft: always.k,
  Enter: () => look(listed.find((page) => page.card === document.activeElement) ?? null),
  f: () => byId("filter").focus(),
  "/": () => byId("search").focus(),
};
const closeUp = {
  Escape: () => look(null),
  "+": () => viewer.zoom(1.5), "=": () => viewer.zoom(1.5), "-": () => viewer.zoom(1 / 1.5), 0: () => viewer.fit(),
  ArrowLeft: () => viewer.pan(PAN, 0), ArrowRight: () => viewer.pan(-PAN, 0),
  ArrowUp: () => viewer.pan(0, PAN), ArrowDown: () => viewer.pan(0, -PAN),
};

document.onkeydown = (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || (event.key === "Enter" && event.target.matches("button"))) return;
  if (event.target.matches("select, [type=search]")) {
    if (event.key === "Enter" || event.key === "Escape") {
      event.preventDefault();
      byId("list").firstChild?.focus();
    }
    return;
  }
  const radio = open && viewer.panels[Number(event.key)]?.radio;
  const action = radio ? () => radio.click() : always[event.key] ?? (open ? closeUp : inList)[event.key];
  if (!action) return;
  event.preventDefault();
  action();
};

const counts = filters.map(([, passes]) => everything.filter(passes).length);
filters.forEach(([name], index) => add(byId("filter"), "option", { textContent: `${name} (${counts[index]})`, value: name }));
byId("summary").textContent = `${report.folder}: ${pages.length} pages, ${counts[1] - counts[2]} worth a look, ${counts[2]} failed`;
byId("command").textContent = report.command;
byId("filter").onchange = byId("search").oninput = relist;
byId("more").onclick = showMore;
byId("save").onclick = save;
byId("back").onclick = () => look(null);
relist();
byId("list").firstChild?.focus();
