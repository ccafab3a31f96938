// The list of pages. A page's `number` is its place in the order of the folder's books.
const BATCH = 24;
const ROW = ["output", "page", "doubt", "bits", "scan", "result", "scanName", "side", "right", "pending", "width", "height", "marks"];

const say = (message) => byId("status").textContent = message;
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

// Boxes round what was left out of a result.
function addMarks(sheet, { marks, width, height }) {
  const share = (length, whole) => `${100 * length / whole}%`;
  for (const [left, top, across, down] of marks ?? []) {
    Object.assign(add(sheet, "div", { className: "mark" }).style, {
      left: share(left, width), top: share(top, height), width: share(across, width), height: share(down, height),
    });
  }
}

class PageList {
  pages = [];
  listed = [];

  constructor(source, open, toggleRight) {
    Object.assign(this, { source, open, toggleRight, element: byId("list") });
    byId("filter").onchange = byId("order").onchange = byId("search").oninput = () => this.show();
    byId("more").onclick = () => this.showMore();
    this.element.onscroll = ({ target }) => target.scrollHeight - target.scrollTop < 2 * target.clientHeight && this.showMore();
  }

  load(listing) {
    this.listing = listing;
    this.pages = listing.rows.map((row, index) => ({ number: index + 1, ...Object.fromEntries(ROW.map((key, at) => [key, row[at]])) }));
    this.filters = [
      ["all pages", () => true],
      ["worth a look", (page) => page.reason || (page.doubt >= listing.worthALook && !page.right)],
      ["failed", (page) => page.reason],
      ...listing.flags.map((flag, bit) => [flag, (page) => page.bits >> bit & 1 && !page.right]),
      ["changed", (page) => page.pending],
      ["right", (page) => page.right],
    ];
    if (!byId("filter").length) this.filters.forEach(([value]) => add(byId("filter"), "option", { value }));
    this.show();
  }

  nameOf({ output, page }) {
    return this.listing.books.includes(output) ? `${output}, page ${page}` : output;
  }

  flagsOf(page) {
    return this.listing.flags.filter((_, bit) => page.bits >> bit & 1);
  }

  show() {
    const everything = [...this.listing.failed, ...this.pages], words = byId("search").value.trim().toLowerCase();
    const counts = this.filters.map(([, passes]) => everything.filter(passes).length);
    this.filters.forEach(([name], index) => byId("filter").options[index].textContent = `${name} (${counts[index]})`);
    byId("summary").textContent = `${counted(this.pages.length, "page")}, ${counts[1] - counts[2]} worth a look, ${counts[2]} failed`;
    const isNumber = (page) => String(page.number) === words;
    const isNamed = (page) => isNumber(page) || `${page.output} ${page.scanName}`.toLowerCase().includes(words);
    const rank = (page) => isNumber(page) ? 3 : byId("order").selectedIndex ? 0 : page.reason ? 2 : page.right ? -1 : page.doubt;
    this.listed = everything.filter(this.filters[byId("filter").selectedIndex][1]).filter(isNamed).sort((a, b) => rank(b) - rank(a));
    this.element.replaceChildren();
    this.showMore();
  }

  showMore() {
    const shown = this.element.children.length;
    this.listed.slice(shown, shown + BATCH).forEach((page) => this.addCard(page));
    byId("more").hidden = this.element.hidden || shown + BATCH >= this.listed.length;
  }

  addCard(page) {
    const card = page.card = add(this.element, "li", { tabIndex: 0, ondblclick: () => this.open(page) });
    card.classList.toggle("failed", Boolean(page.reason));
    card.classList.toggle("picked", Boolean(page.pending || page.right));
    add(card, "b", { className: "name", textContent: this.nameOf(page) });
    add(card, "span", { className: "hint", textContent: ` ${page.number ? `no. ${page.number}, ` : ""}from ${page.scanName}` });
    const line = add(card, "p", { textContent: page.reason ? `Failed: ${page.reason}` : `doubt ${page.doubt.toFixed(2)} ` });
    if (page.reason) return;
    for (const textContent of [...this.flagsOf(page), ...(page.pending ? ["changed"] : [])]) add(line, "span", { className: "flag", textContent });
    if (this.source.canOpen(page)) add(line, "button", { textContent: "Open", tabIndex: -1, onclick: () => this.open(page) });
    add(line, "button", { textContent: page.right ? "Not right" : "This page is right", tabIndex: -1, onclick: () => this.toggleRight(page) });
    const { thumbnails = {}, note, corners, scanSize } = this.source.details(page);
    if (note) add(card, "p", { className: "hint", textContent: note });
    const pair = Object.keys(thumbnails).length && add(card, "div", { className: "pair" });
    for (const alt of ["scan", "result"].filter((each) => thumbnails[each])) {
      const sheet = add(pair, "div", { className: "sheet" });
      add(sheet, "img", { loading: "lazy", alt, src: thumbnails[alt] });
      if (alt === "result") addMarks(sheet, page);
      else if (corners) addOutline(sheet, scanSize, corners);
    }
  }

  focused() {
    return this.listed.find((page) => page.card === document.activeElement);
  }

  // The focus goes to that place in the list, which is shown as far as that.
  focus(index) {
    const at = Math.min(Math.max(index, 0), this.listed.length - 1);
    while (this.element.children.length <= at) this.showMore();
    this.element.children[at]?.focus();
  }

  // Numbers and ranges such as "10-40, 52"; null if that is not what it says.
  inRange(text) {
    const spans = text.split(",").map((part) => part.match(/^\s*(\d+)\s*(?:([-–])\s*(\d*)\s*)?$/));
    if (!spans.every(Boolean)) return null;
    const holds = (number) => ([, first, dash, last]) => number >= Number(first) && number <= Number(dash ? last || Infinity : first);
    return this.pages.filter(({ number }) => spans.some(holds(number)));
  }
}

