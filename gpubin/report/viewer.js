"use strict";
const byId = (id) => document.getElementById(id);
const report = JSON.parse(byId("data").textContent);

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function draw(parent, tag, attributes = {}) {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
  return element;
}

// Panels that zoom and pan together. The buttons in, out, fit and actual drive them.
class Viewer {
  // The page's point at the panels' centres, and its magnification.
  x = 0;
  y = 0;
  scale = 1;
  panels = [];
  size = { width: 1, height: 1 };
  // Called with the page's point where a drag begins. If it gives a `move` and an `end`, those follow it, and nothing pans.
  ondrag = () => null;

  constructor(element) {
    this.element = element;
    byId("in").onclick = () => this.zoom(1.5);
    byId("out").onclick = () => this.zoom(1 / 1.5);
    byId("actual").onclick = () => this.zoom(1 / this.scale);
    byId("fit").onclick = () => this.fit();
    window.onresize = () => this.draw();
  }

  clear() {
    this.element.replaceChildren();
    this.panels = [];
  }

  // With `choose`, the panel has a radio button that calls it.
  addPanel(name, choose) {
    const figure = add(this.element, "figure");
    const caption = add(figure, "figcaption");
    const label = add(caption, "label");
    const radio = choose && add(label, "input", { type: "radio", name: "method", value: name, onchange: choose });
    label.append(` ${name}`);
    const facts = add(caption, "span", { className: "facts" });
    const frame = add(figure, "div", { className: "view" });
    frame.addEventListener("wheel", (event) => {
      event.preventDefault();
      const box = frame.getBoundingClientRect();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoom(Math.exp(-pixels / 400), event.clientX - box.left - box.width / 2, event.clientY - box.top - box.height / 2);
    }, { passive: false });
    let follow = null;
    frame.addEventListener("pointerdown", (event) => {
      frame.setPointerCapture(event.pointerId);
      follow = event.button || event.shiftKey ? null : this.ondrag(this.pointAt(frame, event));
    });
    frame.addEventListener("pointermove", (event) => {
      if (!frame.hasPointerCapture(event.pointerId)) return;
      if (follow) follow.move(this.pointAt(frame, event));
      else this.pan(event.movementX, event.movementY);
    });
    frame.addEventListener("pointerup", () => follow?.end());
    const sheet = add(frame, "div", { className: "sheet" });
    const panel = { figure, facts, frame, sheet, radio, image: add(sheet, "img", { alt: name }) };
    this.panels.push(panel);
    return panel;
  }

  pointAt(frame, { clientX, clientY }) {
    const box = frame.getBoundingClientRect();
    return [this.x + (clientX - box.left - box.width / 2) / this.scale, this.y + (clientY - box.top - box.height / 2) / this.scale];
  }

  draw() {
    for (const { frame, sheet } of this.panels) {
      const left = frame.clientWidth / 2 - this.x * this.scale, top = frame.clientHeight / 2 - this.y * this.scale;
      Object.assign(sheet.style, {
        width: `${this.size.width * this.scale}px`,
        height: `${this.size.height * this.scale}px`,
        transform: `translate(${left}px, ${top}px)`,
        imageRendering: this.scale > 1 ? "pixelated" : "auto",
      });
    }
  }

  pan(dx, dy) {
    this.x = Math.min(Math.max(this.x - dx / this.scale, 0), this.size.width);
    this.y = Math.min(Math.max(this.y - dy / this.scale, 0), this.size.height);
    this.draw();
  }

  // Keeps still the point that is (dx, dy) from a panel's centre.
  zoom(factor, dx = 0, dy = 0) {
    const scale = Math.min(Math.max(this.scale * factor, 0.005), 32), change = scale / this.scale;
    this.scale = scale;
    this.pan(dx * (1 - change), dy * (1 - change));
  }

  // Of the first panel that shows.
  get frame() {
    return this.panels.find(({ frame }) => frame.clientWidth)?.frame;
  }

  fitting() {
    return Math.min(this.frame.clientWidth / this.size.width, this.frame.clientHeight / this.size.height);
  }

  isFitted() {
    return !this.frame || Math.abs(this.scale / this.fitting() - 1) < 0.01;
  }

  // The page's points at a panel's top left and bottom right.
  inView() {
    const [across, down] = [this.frame.clientWidth, this.frame.clientHeight].map((side) => side / this.scale / 2);
    return [[this.x - across, this.y - down], [this.x + across, this.y + down]];
  }

  fit(size = this.size, anew = true) {
    this.size = size;
    if (anew && this.frame) [this.scale, this.x, this.y] = [this.fitting(), size.width / 2, size.height / 2];
    this.draw();
  }
}

