// Where a page lies on its scan.
function addOutline(parent, [width, height], corners) {
  const svg = draw(parent, "svg", { viewBox: `0 0 ${width} ${height}` });
  draw(svg, "polygon", { class: "outline", points: corners.join(" ") });
  return svg;
}

// The whole scan, with corners that can be dragged.
function addOverview(parent, page, start, changed) {
  const figure = add(parent, "figure"), corners = [...start], [width, height] = page.scanSize;
  add(add(figure, "figcaption"), "label", { textContent: "on its scan: drag a corner to cut it otherwise" });
  const svg = addOutline(add(figure, "div", { className: "view overview" }), page.scanSize, corners), outline = svg.firstChild;
  svg.prepend(draw(svg, "image", { href: page.overview, width, height, preserveAspectRatio: "none" }));
  corners.forEach((corner, index) => {
    const handle = draw(svg, "path", { class: "corner", d: `M${corner}h0` });
    handle.onpointerdown = (event) => handle.setPointerCapture(event.pointerId);
    handle.onpointermove = (event) => {
      if (!handle.hasPointerCapture(event.pointerId)) return;
      const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
      corners[index] = [Math.round(Math.min(Math.max(x, 0), width)), Math.round(Math.min(Math.max(y, 0), height))];
      handle.setAttribute("d", `M${corners[index]}h0`);
      outline.setAttribute("points", corners.join(" "));
      changed(corners);
    };
  });
}
