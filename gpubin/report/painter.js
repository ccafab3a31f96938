// Marks on a page, in its own pixels: {kind, points, radius}. One without a radius is the area that its points go round.
const KINDS = ["paper", "picture", "ink"];

// Shows marks that are not yet in the result. Each kind is a layer that shows through a mask, and a later mark covers
// an earlier one. Where the page's strokes are not known, the ink brush leaves a tint.
class Painter {
  // The first sheet is the scan's. It is never hidden, so it holds what the others use.
  constructor(side, sheets) {
    this.marks = [...side.drawn ?? []];
    const whole = { x: 0, y: 0, width: side.width, height: side.height }, viewBox = `0 0 ${side.width} ${side.height}`;
    this.addTo = (sheet) => draw(draw(sheet, "svg", { viewBox, preserveAspectRatio: "none" }), "use", { href: "#layers" });
    const first = draw(sheets[0], "svg", { viewBox, preserveAspectRatio: "none" });
    this.masks = KINDS.map((kind) => draw(first, "mask", { id: `mask-${kind}`, maskUnits: "userSpaceOnUse", ...whole }));
    this.layers = draw(draw(first, "defs"), "g", { id: "layers" });
    draw(this.layers, "rect", { ...whole, fill: "white", mask: "url(#mask-paper)" });
    draw(this.layers, "image", { ...whole, href: side.scan, mask: "url(#mask-picture)" });
    draw(this.layers, side.strokes ? "image" : "rect", { ...whole, href: side.strokes ?? "", fill: "#0062d155", mask: "url(#mask-ink)" });
    sheets.slice(1).forEach(this.addTo);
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

  // Gives what follows the pointer from `start` on, and hands the mark to `done` when it is let go.
  begin(kind, start, radius, done) {
    const mark = { kind, points: [start], radius };
    const move = ([x, y]) => {
      const [lastX, lastY] = mark.points.at(-1);
      if (!radius) mark.points = [start, [x, start[1]], [x, y], [start[0], y]];
      else if (Math.hypot(x - lastX, y - lastY) > radius / 4) mark.points.push([x, y]);
      if (!this.marks.includes(mark)) this.marks.push(mark);
      this.show();
    };
    if (radius) move(start);
    return { move, end: () => this.marks.includes(mark) && done(mark) };
  }
}

// Saved marks are in the scan's pixels, so that they stay on their words if the page is cut otherwise. The page's
// `grid` gives the places on the scan of evenly spaced points.
function onTheScan({ kind, points, radius }, { grid, width, height }, strength) {
  const rounded = (value) => Math.round(10 * value) / 10, cells = grid.length - 1;
  const moved = ([x, y]) => {
    const [u, v] = [cells * x / width, cells * y / height];
    const [i, j] = [u, v].map((value) => Math.min(Math.max(Math.floor(value), 0), cells - 1));
    const along = (row, axis) => grid[row][i][axis] + (u - i) * (grid[row][i + 1][axis] - grid[row][i][axis]);
    return [0, 1].map((axis) => rounded(along(j, axis) + (v - j) * (along(j + 1, axis) - along(j, axis))));
  };
  // On a bent page, a box's straight sides are curves on the scan.
  const side = ([x, y], at) => Array.from({ length: cells }, (_, step) => {
    const [nextX, nextY] = points[(at + 1) % points.length];
    return [x + (nextX - x) * step / cells, y + (nextY - y) * step / cells];
  });
  const outline = radius ? points : points.flatMap(side);
  return { kind, points: outline.map(moved), ...(radius ? { radius: Math.max(rounded(radius), 0.5) } : {}), ...(kind === "ink" && { strength }) };
}

