// A row is [output, page, doubt, bits of flags, what its scan is known by, accepted]; the first also have `report.details`.
const BATCH = 100, PAN = 80;
const SWITCHES = { crop: "crop", deskew: "deskew", split: "split", whole: "keep whole, in colour", repaint: "forget earlier marks" };
const viewer = new Viewer(byId("panels"));
const picks = new Map();
const pages = report.rows.map(([output, page, doubt, bits, scanId, accepted], index) => (
  { output, page, doubt, bits, scanId, accepted, ...report.details[index] }
));
const pickOf = (page) => picks.get(page) ?? picks.set(page, new Pick(page)).get(page);
const isRight = (page) => picks.get(page)?.right ?? page.accepted;
const filters = [
  ["all pages", (page) => !isRight(page)],
  ["worth a look", (page) => page.reason || (page.doubt >= report.worthALook && !isRight(page))],
  ["failed", (page) => page.reason],
  ...report.flags.map((flag, bit) => [flag, (page) => page.bits >> bit & 1 && !isRight(page)]),
  ["right", isRight],
];
const everything = [...report.failed, ...pages];
let listed = [], open = null, painter = null, marksShown = true;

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
  card.classList.toggle("picked", Boolean(picks.get(page)?.saved()));
  add(card, "b", { className: "name", textContent: nameOf(page) });
  const line = add(card, "p", { textContent: page.reason ? `Failed: ${page.reason}` : `doubt ${page.doubt.toFixed(2)} ` });
  report.flags.forEach((flag, bit) => page.bits >> bit & 1 && add(line, "span", { className: "flag", textContent: flag }));
  if (page.choices) add(line, "button", { textContent: "Look closely", tabIndex: -1, onclick: () => look(page) });
  if (!page.reason) add(line, "button", { textContent: isRight(page) ? "Not right" : "This page is right", tabIndex: -1, onclick: () => toggleRight(page) });
  if (page.note) add(card, "p", { className: "hint", textContent: page.note });
  if (!page.thumbnails) return;
  const pair = add(card, "div", { className: "pair" });
  for (const [alt, src] of Object.entries(page.thumbnails)) {
    const sheet = add(pair, "div", { className: "sheet" });
    const outlined = alt === "scan" && page.corners, [across, down] = outlined ? page.scanSize : [page.width, page.height];
    const width = Math.min(200, 280 * across / down);
    Object.assign(sheet.style, { width: `${width}px`, height: `${width * down / across}px` });
    add(sheet, "img", { src, alt });
    if (outlined) addOutline(sheet, page.scanSize, page.corners);
    else mark(sheet, page);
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
  for (const id of ["panels", "looking", "mending"]) byId(id).hidden = !page;
  byId("more").hidden = page || byId("list").children.length >= listed.length;
  if (!page) return before && backTo(before);
  byId("title").textContent = nameOf(page);
  viewer.clear();
  viewer.addPanel("scan").image.src = page.scan;
  page.choices.forEach((choice, index) => {
    const panel = viewer.addPanel(`${index + 1} ${choice.name}`, () => pick(page, index));
    panel.image.src = choice.image;
    panel.facts.textContent = `doubt ${choice.doubt.toFixed(2)}`;
    panel.radio.checked = index === pickOf(page).choice;
  });
  painter = new Painter(page, pickOf(page).marks, viewer.panels.map(({ sheet }) => sheet));
  if (page.overview) addOverview(byId("panels"), page, pickOf(page).corners ?? page.corners, (corners) => change(page, { corners }));
  byId("panels").classList.toggle("many", Boolean(page.overview));
  showMending(page);
  viewer.panels.slice(0, 2).forEach(({ sheet }) => mark(sheet, page));
  viewer.fit(page);
}

// The list may have changed meanwhile. The focus goes to the page, or to the one that took its place.
function backTo(page) {
  const at = Math.max(listed.indexOf(page), 0);
  relist();
  while (byId("list").children.length <= Math.min(at, listed.length - 1)) showMore();
  (listed.includes(page) ? page : listed[at] ?? listed.at(-1))?.card.focus();
}

function showMending(page) {
  const { switches, right } = pickOf(page);
  byId("right").checked = right;
  byId("switches").replaceChildren();
  for (const [name, value] of Object.entries(page.switches)) {
    const label = add(byId("switches"), "label");
    const onchange = ({ target }) => change(page, { switches: Object.assign(switches, { [name]: target.checked }) });
    add(label, "input", { type: "checkbox", name, checked: switches[name] ?? value, onchange });
    label.append(` ${SWITCHES[name]}`);
  }
  byId("others").replaceChildren();
  filters.forEach(([name, passes], value) => {
    const textContent = `${value ? `pages flagged "${name}"` : name} (${pages.filter(passes).length})`;
    if (!value || page.bits >> report.flags.indexOf(name) & report.flags.includes(name)) add(byId("others"), "option", { textContent, value });
  });
  byId("others").selectedIndex = byId("others").length > 1 ? 1 : 0;
}

function change(page, fields) {
  Object.assign(pickOf(page), fields);
  const count = saved().length;
  byId("save").disabled = !count;
  byId("command").style.visibility = count ? "" : "hidden";
  byId("save").textContent = count ? `Save ${count} pick${count > 1 ? "s" : ""}` : "Save picks";
}

function pick(page, choice) {
  change(page, { choice, settings: page.choices[choice].settings });
  viewer.draw();
}

const saved = () => [...picks.values()].map((each) => each.saved()).filter(Boolean);
const chosen = (name) => document.querySelector(`[name=${name}]:checked`).value;
const choose = (name, value) => document.querySelector(`[name=${name}][value="${value}"]`).click();

function save() {
  if (saved().length) download(saved());
}

function toggleRight(page) {
  if (!page || page.reason) return;
  change(page, { right: !isRight(page) });
  recount();
  if (open) byId("right").checked = isRight(page);
  else backTo(page);
}

function undo() {
  painter.undo();
  change(open, {});
}

function give() {
  pickOf(open).giveTo(pages.filter(filters[byId("others").value][1]).map(pickOf));
  change(open, {});
}

function recount() {
  const counts = filters.map(([, passes]) => everything.filter(passes).length);
  filters.forEach(([name], index) => byId("filter").options[index].textContent = `${name} (${counts[index]})`);
  byId("summary").textContent = `${report.folder}: ${pages.length} page${pages.length === 1 ? "" : "s"}, ${counts[1] - counts[2]} worth a look, ${counts[2]} failed`;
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

const focused = () => listed.find((page) => page.card === document.activeElement);
const always = { j: () => step(1), k: () => step(-1), s: save, m: toggleMarks };
const inList = {
  ArrowDown: always.j, ArrowRight: always.j, ArrowUp: always.k, ArrowLeft: always.k,
  Enter: () => look(focused() ?? null),
  r: () => toggleRight(focused()),
  f: () => byId("filter").focus(),
  "/": () => byId("search").focus(),
};
const closeUp = {
  Escape: () => look(null),
  i: () => choose("tool", "ink"), p: () => choose("tool", "paper"), c: () => choose("tool", "picture"), v: () => choose("tool", ""),
  b: () => choose("shape", chosen("shape") === "box" ? "brush" : "box"), u: undo, r: () => toggleRight(open),
  "+": () => viewer.zoom(1.5), "=": () => viewer.zoom(1.5), "-": () => viewer.zoom(1 / 1.5), 0: () => viewer.fit(),
  ArrowLeft: () => viewer.pan(PAN, 0), ArrowRight: () => viewer.pan(-PAN, 0),
  ArrowUp: () => viewer.pan(0, PAN), ArrowDown: () => viewer.pan(0, -PAN),
};

document.onkeydown = (event) => {
  if (open && event.key === "z" && (event.ctrlKey || event.metaKey)) return undo();
  if (event.ctrlKey || event.metaKey || event.altKey || (event.key === "Enter" && event.target.matches("button"))) return;
  if (!open && event.target.matches("select, [type=search]")) {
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

viewer.ondrag = (start) => {
  const kind = chosen("tool"), radius = chosen("shape") === "box" ? 0 : byId("size").value / viewer.scale;
  return kind ? painter.begin(kind, start, radius, () => change(open, {})) : null;
};
filters.forEach(([value]) => add(byId("filter"), "option", { value }));
recount();
byId("tools").onchange = () => {
  const wasFitted = Math.abs(viewer.scale / viewer.fitting() - 1) < 0.01;
  byId("panels").classList.toggle("painting", Boolean(chosen("tool")));
  if (wasFitted) viewer.fit();
  else viewer.draw();
};
byId("undo").onclick = undo;
byId("right").onchange = () => toggleRight(open);
byId("give").onclick = give;
byId("command").textContent = report.command;
byId("filter").onchange = byId("search").oninput = relist;
byId("more").onclick = showMore;
byId("save").onclick = save;
byId("back").onclick = () => look(null);
relist();
byId("list").firstChild?.focus();
