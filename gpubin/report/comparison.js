const methods = report.pages[0].results.map(({ method }) => method);
const viewer = new Viewer(byId("panels"));
let page = report.pages[0];

function describe({ seconds, scores = {}, chosen, note }) {
  if (note || !chosen) return note ?? "";
  const scored = Object.entries(scores).map(([name, value]) => `${name} ${value.toFixed(1)}`);
  const picked = Object.entries(chosen).map(([name, value]) => `${name}=${value}`);
  return [`${Math.round(1000 * seconds)} ms`, ...scored, ...picked].join(" · ");
}

function show() {
  const [original, ...others] = viewer.panels;
  original.image.src = page.image;
  original.facts.textContent = `${page.width} × ${page.height}`;
  byId("errors").hidden = !page.results[0].overlay;
  page.results.forEach((result, index) => {
    others[index].image.src = (byId("overlay").checked && result.overlay) || result.image;
    others[index].facts.textContent = others[index].facts.title = describe(result);
  });
}

function choose(method) {
  const results = report.pages.map((each) => each.results[methods.indexOf(method)]);
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
  const scored = results.filter((result) => result.scores).map((result) => result.scores.F);
  const quality = scored.length ? `mean F ${mean(scored).toFixed(1)}, ` : "";
  const time = mean(results.map((result) => result.seconds)).toFixed(2);
  byId("summary").textContent = `${method}: ${quality}${time} s a page on ${report.backend}. For the whole collection:`;
  byId("command").textContent = report.commands[method];
}

viewer.addPanel("original");
methods.forEach((method) => viewer.addPanel(method, report.commands && (() => choose(method))));
report.pages.forEach(({ name }) => add(byId("page"), "option", { textContent: name }));
byId("page").onchange = (event) => {
  page = report.pages[event.target.selectedIndex];
  show();
  viewer.fit(page);
};
byId("overlay").onchange = show;
viewer.panels[1].radio?.click();
document.querySelector("footer").hidden = !report.commands;
show();
viewer.fit(page);
