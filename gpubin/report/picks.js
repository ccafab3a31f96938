// What the user has decided for one page. `settings` are those of the alternative at `choice`, or another page's.
class Pick {
  choice = 0;
  settings = null;
  switches = {};
  corners = null;
  marks = [];

  constructor(page) {
    this.page = page;
    this.right = Boolean(page.accepted);
  }

  // As the file of picks has it; or null if nothing would change.
  saved() {
    const { page } = this;
    const changes = {
      ...this.settings,
      ...Object.fromEntries(Object.entries(this.switches).filter(([key, value]) => value !== page.switches?.[key])),
      ...(this.corners && { corners: this.corners }),
      ...(this.marks.length && { marks: this.marks.map((mark) => onTheScan(mark, page.toScan)) }),
      ...(this.right !== Boolean(page.accepted) && { right: this.right }),
    };
    return Object.keys(changes).length ? { output: page.output, page: page.page, ...(page.scanId && { scan: page.scanId }), ...changes } : null;
  }

  // Pages with a choice of their own keep it. Marks and corners are for one page only.
  giveTo(others) {
    const switches = Object.fromEntries(Object.entries(this.switches).filter(([key]) => key !== "repaint"));
    for (const other of others.filter((each) => each !== this && !each.choice && !each.right)) {
      other.settings = this.settings ?? this.page.settings;
      Object.assign(other.switches, switches);
    }
  }
}

function download(picks) {
  const lines = picks.map((pick) => JSON.stringify(pick)).join(",\n");
  const text = `{"version": ${report.picksVersion}, "picks": [\n${lines}\n]}\n`;
  const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  Object.assign(document.createElement("a"), { href, download: "gpubin-picks.json" }).click();
}
