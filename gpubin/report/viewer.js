"use strict";
const byId = (id) => document.getElementById(id);
const report = JSON.parse(byId("data").textContent);
const methods = Object.keys(report.commands);
// One view for all panels: the page's point at their centres, and its magnification.
const view = { x: 0, y: 0, scale: 1 };
let page = report.pages[0];

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function makePanel(method) {
  const figure = add(byId("panels"), "figure");
  const caption = add(figure, "figcaption");
  const label = add(caption, "label");
  if (method) add(label, "input", { type: "radio", name: "method", value: method, onchange: () => choose(method) });
  label.append(` ${method ?? "original"}`);
  const facts = add(caption, "span", { className: "facts" });
  const frame = add(figure, "div", { className: "view" });
  frame.addEventListener("wheel", (event) => {
    event.preventDefault();
    const box = frame.getBoundingClientRect();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    zoom(Math.exp(-pixels / 400), event.clientX - box.left - box.width / 2, event.clientY - box.top - box.height / 2);
  }, { passive: false });
  frame.addEventListener("pointerdown", (event) => frame.setPointerCapture(event.pointerId));
  frame.addEventListener("pointermove", (event) => {
    if (frame.hasPointerCapture(event.pointerId)) pan(event.movementX, event.movementY);
  });
  return { facts, frame, image: add(frame, "img", { alt: method ?? "original" }) };
}

function draw() {
  for (const { frame, image } of panels) {
    const left = frame.clientWidth / 2 - view.x * view.scale, top = frame.clientHeight / 2 - view.y * view.scale;
    image.style.transform = `translate(${left}px, ${top}px) scale(${view.scale})`;
    image.style.imageRendering = view.scale > 1 ? "pixelated" : "auto";
  }
}

function pan(dx, dy) {
  view.x = Math.min(Math.max(view.x - dx / view.scale, 0), page.width);
  view.y = Math.min(Math.max(view.y - dy / view.scale, 0), page.height);
  draw();
}

// Keeps still the point that is (dx, dy) from a panel's centre.
function zoom(factor, dx = 0, dy = 0) {
  const scale = Math.min(Math.max(view.scale * factor, 0.005), 32), change = scale / view.scale;
  view.scale = scale;
  pan(dx * (1 - change), dy * (1 - change));
}

function fit() {
  const { frame } = panels[0];
  view.scale = Math.min(frame.clientWidth / page.width, frame.clientHeight / page.height);
  [view.x, view.y] = [page.width / 2, page.height / 2];
  draw();
}

function describe({ seconds, scores = {}, chosen }) {
  const scored = Object.entries(scores).map(([name, value]) => `${name} ${value.toFixed(1)}`);
  const picked = Object.entries(chosen).map(([name, value]) => `${name}=${value}`);
  return [`${Math.round(1000 * seconds)} ms`, ...scored, ...picked].join(" · ");
}

function show() {
  const [original, ...others] = panels;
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

const panels = [null, ...methods].map(makePanel);
report.pages.forEach(({ name }) => add(byId("page"), "option", { textContent: name }));
byId("page").onchange = (event) => {
  page = report.pages[event.target.selectedIndex];
  show();
  fit();
};
byId("overlay").onchange = show;
byId("in").onclick = () => zoom(1.5);
byId("out").onclick = () => zoom(1 / 1.5);
byId("actual").onclick = () => zoom(1 / view.scale);
byId("fit").onclick = fit;
window.onresize = draw;
document.querySelector("input[name=method]").click();
show();
fit();
