// Marks on a page, in its own pixels: {kind, points, radius}. One without a radius is the area that its points go round.
const KINDS = ["paper", "picture", "ink"];

// Each kind is a layer over the result, which shows through a mask. A later mark covers an earlier one.
class Painter {
  // The first sheet is the scan's. It is never hidden, so it holds what the others use.
  constructor(page, marks, sheets) {
    this.marks = marks;
    const whole = { x: 0, y: 0, width: page.width, height: page.height }, viewBox = `0 0 ${page.width} ${page.height}`;
    const [first, ...others] = sheets.map((sheet) => draw(sheet, "svg", { viewBox, preserveAspectRatio: "none" }));
    this.masks = KINDS.map((kind) => draw(first, "mask", { id: `mask-${kind}`, maskUnits: "userSpaceOnUse", ...whole }));
    this.layers = draw(draw(first, "defs"), "g", { id: "layers" });
    draw(this.layers, "rect", { ...whole, fill: "white", mask: "url(#mask-paper)" });
    draw(this.layers, "image", { ...whole, href: page.scan, mask: "url(#mask-picture)" });
    draw(this.layers, "image", { ...whole, href: page.strokes, mask: "url(#mask-ink)" });
    others.forEach((svg) => draw(svg, "use", { href: "#layers" }));
    this.show();
  }

  show() {
    this.masks.forEach((mask, index) => {
      mask.replaceChildren();
      this.layers.children[index].style.display = this.marks.some(({ kind }) => kind === KINDS[index]) ? "" : "none";
      for (const { kind, points, radius } of this.marks) {
        const colour = kind === KINDS[index] ? "white" : "black";
        const brush = { fill: "none", stroke: colour, "stroke-width": 2 * radius, "stroke-linecap": "round", "stroke-linejoin": "round" };
        draw(mask, "path", { d: `M${points[0]}L${points.join(" ")}`, ...(radius ? brush : { fill: colour }) });
      }
    });
  }

  // Gives what follows the pointer from `start` on.
  begin(kind, start, radius, changed) {
    const mark = { kind, points: [start], radius };
    const follow = ([x, y]) => {
      const [lastX, lastY] = mark.points.at(-1);
      if (!radius) mark.points = [start, [x, start[1]], [x, y], [start[0], y]];
      else if (Math.hypot(x - lastX, y - lastY) > radius / 4) mark.points.push([x, y]);
      if (this.marks.at(-1) !== mark) this.marks.push(mark);
      this.show();
      changed();
    };
    if (radius) follow(start);
    return follow;
  }

  undo() {
    this.marks.pop();
    this.show();
  }
}

// Saved marks are in the scan's pixels, so that they stay on their words if the page is cut otherwise.
function onTheScan({ kind, points, radius }, m) {
  const rounded = (value) => Math.round(10 * value) / 10;
  const moved = ([x, y]) => [0, 3].map((row) => rounded((m[row] * x + m[row + 1] * y + m[row + 2]) / (m[6] * x + m[7] * y + m[8])));
  return { kind, points: points.map(moved), ...(radius ? { radius: Math.max(rounded(radius), 0.5) } : {}) };
}
