// The source of the report in one file. All that it shows is in `report`, and picks wait until they are downloaded.
const source = {
  // Each is the pages that one action was for, its pick, and how it is shown meanwhile.
  steps: [],
  showsAlternatives: true,
  listing: async () => report,
  details: (page) => report.details[page.number] ?? {},
  canOpen: (page) => Boolean(source.details(page).view),

  async view(page) {
    const { view } = source.details(page), [side] = view.sides, said = source.pickOf(page), own = source.stepsOf(page);
    const chosen = own.findLast(({ pick }) => pick.method || pick.set || "invert" in pick);
    const settings = Object.fromEntries(Object.entries(side.settings).map(([key, value]) => [key, said[key] ?? value]));
    const shown = { ...side, settings, doubt: page.doubt, flags: list.flagsOf(page), marks: page.marks, right: page.right, result: page.result };
    shown.corners = said.corners ?? side.corners;
    shown.sensitivity = said.set?.sensitivity ?? side.sensitivity;
    shown.painted = [...(said.repaint ? [] : side.painted), ...(said.marks ?? [])];
    shown.drawn = own.slice(own.findLastIndex(({ pick }) => pick.repaint) + 1).flatMap(({ drawn }) => drawn ?? []);
    shown.choice = chosen?.choice ?? 0;
    return { ...view, turn: said.turn ?? view.turn, split: said.split ?? Boolean(page.side), gutter: said.gutter, sides: [shown] };
  },

  async *alternatives(page, side) {
    yield* side.choices;
  },

  async correct(pages, pick, shown = {}) {
    // An alternative is one of the page as it was, so it takes the place of the last.
    if ("choice" in shown) source.steps = source.steps.filter((step) => !("choice" in step && step.pages[0] === pages[0]));
    source.steps.push({ pages, pick, ...shown, wasRight: pages[0].right });
    if ("right" in pick) pages[0].right = pick.right;
    source.count(pages);
    say(Object.keys(pick).every((key) => ["marks", "right", "result"].includes(key)) || "choice" in shown ? "" : "This shows once the picks are applied.");
  },

  async undo(page) {
    const step = source.stepsOf(page).at(-1);
    if (!step) throw new Error("there is nothing to undo on this page");
    source.steps.splice(source.steps.indexOf(step), 1);
    if ("right" in step.pick) page.right = step.wasRight;
    source.count(step.pages);
  },

  stepsOf: (page) => source.steps.filter(({ pages }) => pages.includes(page)),

  pickOf(page) {
    const said = {};
    for (const { pick } of source.stepsOf(page)) {
      const marks = [...(pick.repaint ? [] : said.marks ?? []), ...(pick.marks ?? [])];
      const set = { ...(pick.method ? {} : said.set), ...pick.set };
      Object.assign(said, pick, (said.marks || marks.length) && { marks }, (said.set || pick.set) && { set });
    }
    return said;
  },

  picks() {
    const pages = [...new Set(source.steps.flatMap(({ pages }) => pages))].filter(({ pending }) => pending);
    return pages.map((page) => ({ output: page.output, page: page.page, ...(page.scan && { scan: page.scan }), ...source.pickOf(page) }));
  },

  count(changed) {
    changed.forEach((page) => page.pending = Object.keys(source.pickOf(page)).length > 0);
    const count = source.picks().length, quoted = `'${report.folder.replaceAll("'", "'\\''")}'`;
    Object.assign(byId("save"), { disabled: !count, textContent: count ? `Save ${counted(count, "pick")}` : "Save picks" });
    const textContent = `gpubin review ${/^[\w./-]+$/.test(report.folder) ? report.folder : quoted} --apply gpubin-picks.json`;
    Object.assign(byId("command"), { hidden: !count, textContent });
  },

  start: () => source.count([]),

  save() {
    const lines = source.picks().map((pick) => JSON.stringify(pick)).join(",\n");
    const href = URL.createObjectURL(new Blob([`{"version": ${report.picksVersion}, "picks": [\n${lines}\n]}\n`], { type: "application/json" }));
    Object.assign(document.createElement("a"), { href, download: "gpubin-picks.json" }).click();
  },
};

