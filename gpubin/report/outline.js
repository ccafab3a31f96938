// Where a page lies on its scan.
function addOutline(parent, [width, height], corners) {
  const svg = draw(parent, "svg", { viewBox: `0 0 ${width} ${height}` });
  draw(svg, "polygon", { class: "outline", points: corners.join(" ") });
  return svg;
}

// The whole scan, turned as its page is. The page's corners and the gutter's ends can be moved by pointer or by
// keyboard; `changed` then gets a pick.
function addOverview(parent, view, side, changed) {
  const figure = add(parent, "figure", { id: "overview" }), [width, height] = view.scanSize;
  add(add(figure, "figcaption"), "label", { textContent: `the scan: drag a corner${view.split ? ", or an end of the gutter" : ""}` });
  const [across, down] = view.turn % 180 ? [height, width] : [width, height];
  const svg = draw(add(figure, "div", { className: "view overview" }), "svg", { viewBox: `${-across / 2} ${-down / 2} ${across} ${down}` });
  const turned = draw(svg, "g", { transform: `rotate(${view.turn}) translate(${-width / 2} ${-height / 2})` });
  draw(turned, "image", { href: view.overview, width, height, preserveAspectRatio: "none" });
  const onScan = (x, y) => new DOMPoint(x, y).matrixTransform(turned.getScreenCTM().inverse());
  const clamped = ({ x, y }) => [Math.round(Math.min(Math.max(x, 0), width)), Math.round(Math.min(Math.max(y, 0), height))];

  function addHandles(key, start, names) {
    const points = [...start], line = draw(turned, "polygon", { class: `outline ${key}`, points: points.join(" ") });
    points.forEach((point, index) => {
      const handle = draw(turned, "path", { id: `${key}-${index}`, class: `corner ${key}`, d: `M${point}h0`, tabindex: 0, "aria-label": names[index] });
      const moveTo = (place) => {
        points[index] = clamped(place);
        handle.setAttribute("d", `M${points[index]}h0`);
        line.setAttribute("points", points.join(" "));
      };
      handle.onpointerdown = (event) => handle.setPointerCapture(event.pointerId);
      handle.onpointermove = (event) => handle.hasPointerCapture(event.pointerId) && moveTo(onScan(event.clientX, event.clientY));
      handle.onkeydown = (event) => {
        const [right, lower] = ARROWS[event.key] ?? [];
        if (right === undefined) return;
        const { x, y } = new DOMPoint(...points[index]).matrixTransform(turned.getScreenCTM()), step = event.shiftKey ? 20 : 4;
        moveTo(onScan(x + step * right, y + step * lower));
        event.preventDefault();
        event.stopPropagation();
      };
      handle.onpointerup = handle.onkeyup = () => points[index] !== start[index] && changed({ [key]: [...points] });
    });
  }

  addHandles("corners", side.corners, ["top left", "top right", "bottom right", "bottom left"]);
  if (view.split) addHandles("gutter", view.gutter ?? gutterOf(view), ["top of the gutter", "bottom of the gutter"]);
}

// Between the two pages, or else down the middle; and short of their corners, so that each can be caught.
function gutterOf({ sides, scanSize: [width, height], turn }) {
  const [left, right] = ["left", "right"].map((name) => sides.find(({ side }) => side === name)?.corners);
  const between = ([x0, y0], [x1, y1], share = 0.5) => [x0 + share * (x1 - x0), y0 + share * (y1 - y0)];
  const middle = turn % 180 ? [[0, height / 2], [width, height / 2]] : [[width / 2, 0], [width / 2, height]];
  const [top, bottom] = left && right ? [between(left[1], right[0]), between(left[2], right[3])] : middle;
  return [between(top, bottom, 0.1), between(top, bottom, 0.9)];
}

