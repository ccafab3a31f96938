// The source of the served review. Addresses are relative, so each carries the token that is in this page's own.
const POLL = 400;

async function ask(address, body) {
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const answer = await fetch(address, options).catch(() => {
    throw new Error("the server does not answer; start it again, and open the address that it prints");
  });
  if (answer.ok) return answer.json();
  throw new Error(answer.status === 400 ? (await answer.json()).error : await answer.text());
}

const targetOf = ({ number, scan, side }) => ({ number, scan, side });

function addressOf(page, ending = "") {
  const query = new URLSearchParams(["scan", "side"].filter((key) => page[key]).map((key) => [key, page[key]]));
  return `pages/${page.number}${ending}?${query}`;
}

const source = {
  showsAlternatives: false,
  listing: () => ask("pages"),
  details: (page) => ({ thumbnails: { scan: addressOf(page, "/scan"), result: `${addressOf(page, "/result")}&of=${page.result}` } }),
  canOpen: () => true,

  async view(page) {
    const view = await ask(addressOf(page));
    return { ...view, split: view.sides.length > 1, overview: addressOf({ ...page, side: null }, "/overview") };
  },

  async *alternatives(page, side) {
    for (const pick of side.ideas) yield { pick, ...await ask(addressOf({ ...page, side: side.side }, "/try"), { pick }) };
  },

  async correct(pages, pick) {
    await ask("picks", { pages: pages.map(targetOf), pick });
    if (!("right" in pick)) pages.forEach((page) => page.pending = true);
    say(pages.length > 1 ? `Saved for ${pages.length} pages.` : "Saved.");
  },

  async undo(page) {
    say(`Undone on ${counted(await ask(addressOf(page, "/undo"), {}), "page")}.`);
  },

  start() {
    byId("save").textContent = "Update the outputs";
    Object.assign(byId("teach"), { hidden: false, onclick: () => inTurn(() => source.begin("teach")) });
    source.follow();
  },

  save: () => inTurn(() => source.begin("update")),

  async begin(name) {
    await ask(name, {});
    source.follow(true);
  },

  // Shows the task that runs in the server until it has ended.
  async follow(begun = false) {
    const { running, done, total, message, report: hasReport } = await ask("task").catch((error) => ({ message: `${error.message}.` }));
    byId("save").disabled = byId("teach").disabled = Boolean(running);
    Object.assign(byId("progress"), { hidden: !running, max: total || 1, value: done ?? 0 });
    byId("taught").hidden = !hasReport;
    if (running) {
      say(`${running === "teach" ? "Teaching" : "Updating"}${total ? `: ${done} of ${total}` : "…"}`);
      setTimeout(() => source.follow(true), POLL);
    } else if (begun) {
      await inTurn(reload);
      say(message);
    }
  },
};

