"use strict";
const byId = (id) => document.getElementById(id);
const report = JSON.parse(byId("data").textContent);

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
  // Called with the page's point where a drag begins. If it gives a function, that gets the later points, and nothing pans.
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
      if (follow) follow(this.pointAt(frame, event));
      else this.pan(event.movementX, event.movementY);
    });
    const sheet = add(frame, "div", { className: "sheet" });
    const panel = { facts, frame, sheet, radio, image: add(sheet, "img", { alt: name }) };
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

  fitting() {
    const { frame } = this.panels[0];
    return Math.min(frame.clientWidth / this.size.width, frame.clientHeight / this.size.height);
  }

  fit(size = this.size) {
    this.size = size;
    this.scale = this.fitting();
    [this.x, this.y] = [size.width / 2, size.height / 2];
    this.draw();
  }
}

