// One page, to look at and to mend. The `source` makes its results and keeps its corrections.
const PAN = 80;
const SWITCHES = { crop: "crop", deskew: "level", dewarp: "flatten", invert: "invert", whole: "all in colour", keep_paper: "keep paper" };
// What can be given to other pages, as a pick.
const GIFTS = {
  "its settings": ({ side }) => side.settings,
  "its turn": ({ view }) => ({ turn: view.turn }),
  "its split": ({ view }) => ({ split: view.split, gutter: view.gutter ?? null }),
  "its corners": ({ side }) => ({ corners: side.corners }),
  "its paint": ({ side }) => ({ marks: side.painted }),
};
const viewer = new Viewer(byId("panels"));
const list = new PageList(source, open, (page) => toggleRight(page));
// The open `page`, its scan's `view`, and the `side` of that which is shown.
let now = null;
let painter = null;
let queue = Promise.resolve(), waiting = 0, showing = 0;

// Actions run in the order in which they were asked for.
function inTurn(action) {
  waiting += 1;
  document.body.ariaBusy = "true";
  return queue = queue.then(action).catch((error) => say(`Not done: ${error.message}.`)).finally(() => {
    document.body.ariaBusy = String(--waiting > 0);
  });
}

async function reload() {
  list.load(await source.listing());
  if (!now) return;
  const same = list.pages.filter(({ scan }) => scan?.slice(0, 8) === now.page.scan?.slice(0, 8));
  const near = same.filter(({ output, number }) => output === now.page.output && Math.abs(number - now.page.number) < 2);
  const found = near.length ? near : same;
  await look(found.find(({ side }) => side === now.side?.side) ?? found[0] ?? now.page);
}

function open(page) {
  if (page && !page.reason && source.canOpen(page)) inTurn(() => look(page));
}

async function look(page, name = page.side) {
  const isNew = now?.page !== page;
  if (isNew) now = { page };
  byId("title").textContent = `${list.nameOf(page)} (no. ${page.number}, from ${page.scanName})`;
  for (const id of ["list", "browsing", "more"]) byId(id).hidden = true;
  for (const id of ["panels", "looking", "mending"]) byId(id).hidden = false;
  if (isNew) viewer.clear();
  now.view = await source.view(page);
  if ("pending" in now.view) page.pending = now.view.pending;
  show(name, isNew);
}

function close() {
  const at = list.listed.indexOf(now.page), { page } = now;
  now = null;
  showing += 1;
  viewer.clear();
  for (const id of ["list", "browsing"]) byId(id).hidden = false;
  for (const id of ["panels", "looking", "mending"]) byId(id).hidden = true;
  list.show();
  list.focus(list.listed.includes(page) ? list.listed.indexOf(page) : at);
}

function show(name = now.side?.side, refit = false) {
  const { view } = now, side = now.side = view.sides.find((each) => each.side === name) ?? view.sides[0];
  const focused = document.activeElement?.id, framing = byId("framing").checked, tool = chosenTool();
  const wasFitted = refit || viewer.isFitted() || side.width !== viewer.size.width || side.height !== viewer.size.height;
  viewer.clear();
  if (framing) addOverview(byId("panels"), view, side, change);
  const scan = viewer.addPanel("scan"), result = addResult(`1 ${side.name}`, side, 0);
  scan.image.src = side.scan;
  scan.figure.hidden = framing;
  [scan, result].forEach(({ sheet }) => addMarks(sheet, side));
  result.facts.textContent = [result.facts.textContent, ...side.flags].join(" · ");
  painter = new Painter(side, framing ? [result.sheet, result.sheet] : [scan.sheet, result.sheet]);
  byId("panels").classList.toggle("painting", Boolean(tool));
  showControls();
  viewer.fit(side, wasFitted);
  byId(focused)?.focus();
  showing += 1;
  if (byId("others").checked && !framing) showAlternatives(showing, wasFitted).catch((error) => say(`No alternatives: ${error.message}.`));
}

function addResult(name, { image, doubt, pick = {} }, choice) {
  const panel = viewer.addPanel(name, () => change(pick, { choice }));
  panel.image.src = image;
  panel.facts.textContent = `doubt ${doubt.toFixed(2)}`;
  panel.radio.checked = choice === (now.side.choice ?? 0);
  return panel;
}

// Each is added as it comes, unless something else is shown by then.
async function showAlternatives(turn, refit) {
  let choice = 0;
  for await (const each of source.alternatives(now.page, now.side)) {
    if (turn !== showing) return;
    choice += 1;
    painter.addTo(addResult(`${choice + 1} ${each.name}`, each, choice).sheet);
    viewer.fit(now.side, refit);
  }
}

function showControls() {
  const { page, view, side } = now;
  page.right = byId("right").checked = side.right;
  byId("split").checked = view.split;
  byId("sides").replaceChildren();
  for (const { side: value } of view.sides.length > 1 ? view.sides : []) {
    const label = add(byId("sides"), "label");
    add(label, "input", { type: "radio", name: "side", id: `side-${value}`, checked: value === side.side, onchange: () => show(value, true) });
    label.append(` ${value} `);
  }
  byId("switches").replaceChildren();
  for (const id of Object.keys(SWITCHES).filter((key) => key in side.settings)) {
    const label = add(byId("switches"), "label");
    add(label, "input", { type: "checkbox", id, checked: side.settings[id], onchange: ({ target }) => change({ [id]: target.checked }) });
    label.append(` ${SWITCHES[id]}`);
  }
  byId("method").replaceChildren(...side.methods.map((name) => new Option(name, name, false, name === side.settings.method)));
  Object.assign(byId("sensitivity"), { disabled: side.sensitivity === null, value: side.sensitivity ?? 0.5 });
  byId("repaint").disabled = !side.painted.length;
  const whom = byId("whom").value, groups = ["all pages", ...list.flagsOf(page)];
  byId("whom").replaceChildren(new Option("the numbers", ""), ...groups.map((name) => new Option(name, name, false, name === whom)));
  byId("range").hidden = Boolean(byId("whom").value);
}

// `pick` may be a function, which is asked when its turn has come.
function change(pick, shown) {
  const { page } = now, side = now.side?.side ?? page.side;
  inTurn(async () => {
    const said = typeof pick === "function" ? pick() : pick;
    // The page may have been split or joined since it was listed.
    const target = side === page.side ? page : { ...page, side };
    if (Object.keys(said).length || source.showsAlternatives) await source.correct([target], said, shown);
    if (now?.page === page) await look(page, now.side?.side);
  });
}

function toggleRight(page) {
  if (!page || page.reason) return;
  if (now) return change(() => ({ right: !now.side.right, result: now.side.result }));
  const at = list.listed.indexOf(page);
  inTurn(async () => {
    const right = !page.right;
    await source.correct([page], { right, result: page.result });
    page.right = right;
    list.show();
    list.focus(byId("order").selectedIndex && list.listed.includes(page) ? at + 1 : at);
  });
}

function give() {
  const what = byId("what").value, group = list.filters.find(([name]) => name === byId("whom").value);
  const found = group ? list.pages.filter((page) => group[1](page) && !page.right) : list.inRange(byId("range").value);
  // The corners of one half of a spread are of no use to the other.
  const pages = found?.filter((page) => page !== now.page && (what !== "its corners" || page.side === now.side.side));
  if (!pages?.length) return say(found ? "No other such page has these numbers." : "Give numbers and ranges, such as 10-40, 52.");
  inTurn(() => source.correct(pages, GIFTS[what](now)));
}

const chosenTool = () => document.querySelector("[name=tool]:checked").value;
const chooseTool = (value) => document.querySelector(`[name=tool][value="${value}"]`).click();
const turn = (degrees) => change(() => ({ turn: (now.view.turn + degrees) % 360 }));
const undo = () => inTurn(async () => {
  await source.undo(now.page);
  await look(now.page, now.side?.side);
});

function paint(mark) {
  change({ marks: [onTheScan(mark, now.side, Number(byId("strength").value))] }, { drawn: mark });
}

function paintAllInView() {
  const [[left, top], [right, bottom]] = viewer.inView();
  if (chosenTool()) paint({ kind: chosenTool(), points: [[left, top], [right, top], [right, bottom], [left, bottom]], radius: 0 });
}

function nudge(by) {
  const sensitivity = () => Math.round(100 * Math.min(Math.max(now.side.sensitivity + by, 0), 1)) / 100;
  if (!byId("sensitivity").disabled) change(() => ({ set: { sensitivity: sensitivity() } }));
}

function step(by) {
  if (!now) return list.focus(list.listed.indexOf(list.focused()) + by);
  inTurn(async () => {
    const pages = list.listed.filter((page) => !page.reason && source.canOpen(page)), next = pages[pages.indexOf(now.page) + by];
    if (next) await look(next);
  });
}

const click = (id) => () => byId(id).click();
const always = { j: () => step(1), k: () => step(-1), s: click("save"), "?": click("help"), m: () => document.body.classList.toggle("unmarked") };
const inList = {
  ArrowDown: always.j, ArrowRight: always.j, ArrowUp: always.k, ArrowLeft: always.k,
  Enter: () => open(list.focused()),
  r: () => toggleRight(list.focused()),
  f: () => byId("filter").focus(),
  o: () => byId("order").focus(),
  "/": () => byId("search").focus(),
};
const closeUp = {
  Escape: click("back"), Enter: paintAllInView, u: undo, r: click("right"), a: click("others"), g: click("framing"), x: click("split"), b: click("box"),
  h: () => document.querySelector("[name=side]:not(:checked)")?.click(),
  i: () => chooseTool("ink"), p: () => chooseTool("paper"), c: () => chooseTool("picture"), v: () => chooseTool(""),
  "[": click("left"), "]": click("clockwise"), ",": () => nudge(-0.1), ".": () => nudge(0.1),
  "+": click("in"), "=": click("in"), "-": click("out"), 0: click("fit"),
  ...Object.fromEntries(Object.entries(ARROWS).map(([key, [right, down]]) => [key, () => viewer.pan(-PAN * right, -PAN * down)])),
};

document.onkeydown = (event) => {
  const { key, target } = event;
  if (byId("keys").open) return;
  if (target.matches("select, [type=search], #range")) {
    if (key !== "Enter" && key !== "Escape") return;
    event.preventDefault();
    if (target.id === "range" && key === "Enter") give();
    return now ? target.blur() : list.focus(0);
  }
  if (now && key === "z" && (event.ctrlKey || event.metaKey)) return undo();
  // AltGr, with which some keyboards give [ and ], counts as both Control and Alt.
  if (event.metaKey || event.ctrlKey !== event.altKey) return;
  if ((key === "Enter" && target.matches("button, a")) || (key in ARROWS && target.matches("[type=range]"))) return;
  const radio = now && viewer.panels[Number(key)]?.radio;
  const action = radio ? () => radio.click() : always[key] ?? (now ? closeUp : inList)[key];
  if (!action) return;
  event.preventDefault();
  action();
};

viewer.ondrag = (start) => {
  const radius = byId("box").checked ? 0 : byId("size").value / viewer.scale;
  return chosenTool() ? painter.begin(chosenTool(), start, radius, paint) : null;
};
byId("tools").onchange = byId("others").onchange = byId("framing").onchange = () => now.view && show();
byId("left").onclick = () => turn(270);
byId("clockwise").onclick = () => turn(90);
byId("split").onchange = ({ target }) => change({ split: target.checked });
byId("method").onchange = ({ target }) => change({ method: target.value });
byId("sensitivity").onchange = ({ target }) => change({ set: { sensitivity: Number(target.value) } });
byId("repaint").onclick = () => change({ repaint: true });
byId("right").onchange = () => toggleRight(now.page);
byId("whom").onchange = ({ target }) => byId("range").hidden = Boolean(target.value);
byId("previous").onclick = always.k;
byId("next").onclick = always.j;
byId("undo").onclick = undo;
byId("give").onclick = give;
byId("back").onclick = () => inTurn(() => now && close());
byId("save").onclick = () => source.save();
byId("help").onclick = () => byId("keys").showModal();
byId("others").checked = source.showsAlternatives;
Object.keys(GIFTS).forEach((name) => byId("what").add(new Option(name)));
source.start();
inTurn(reload).then(() => list.focus(0));
