// The list on a run's page: the places to check, where they lie in the whole file, and the command that keeps some.

const { overview } = data;
const overviewLevels = await unpack(overview.levels, Uint8Array);

function placeRow(place, index) {
  const button = element(
    "button",
    "result",
    element("span", "rank muted", String(index + 1)),
    element("span", "label", element("b", "", place.name), element("small", "muted", element("bdi", "", place.reason))),
    element("span", "score", element("b", "", place.score[0]), element("small", "muted", place.score[1])),
  );
  button.type = "button";
  const tick = Object.assign(element("input"), { type: "checkbox" });
  tick.setAttribute("aria-label", `Keep ${place.name}`);
  const marker = element("span", "marker", element("b", "", String(index + 1)));
  marker.style.left = `${100 * place.share[0]}%`;
  marker.style.width = `${100 * (place.share[1] - place.share[0])}%`;
  marker.addEventListener("click", () => button.click());
  return { button, tick, marker, node: element("li", "place", button, element("label", "muted", tick, "Keep")) };
}

function showKept(rows) {
  const kept = data.results.filter((_, index) => rows[index].tick.checked).sort((a, b) => a.share[0] - b.share[0]);
  for (const { tick, marker } of rows) marker.classList.toggle("kept", tick.checked);
  showCommand([data.command, ...kept.map((place) => `--skip ${place.span}`)].join(" "));
  const keepsAll = kept.length && kept.every(({ share }, index) => share[0] <= (kept[index - 1]?.share[1] ?? 0));
  if (keepsAll && kept.at(-1).share[1] >= 1) byId("kept").textContent = "That is the whole file: use the input as it is.";
  else if (kept.length) byId("kept").textContent = `${kept.length} ticked. Each stays as it is in the input, with its noise.`;
  else byId("kept").textContent = "Tick a place if something that you want was removed there.";
}

function showOverview() {
  const picture = new Spectrogram(overview.picture);
  picture.show(overviewLevels, "", false);
  byId("overview-picture").append(picture.node);
  showScale(byId("overview-scale"), overview.picture);
  const axis = byId("overview-axis");
  new ResizeObserver(() => showTimes(axis, 0, overview.length, overview.isTime)).observe(axis);
}

function startList(onChoose) {
  const rows = data.results.map(placeRow);
  let chosen = 0;
  const show = (index) => {
    chosen = index;
    rows.forEach(({ marker }, other) => marker.classList.toggle("chosen", other === index));
  };
  byId("places-title").textContent = data.heading;
  byId("places-order").textContent = rows.length > 1 ? "the most suspect first" : "";
  byId("results").append(...rows.map(({ node }) => node));
  byId("markers").append(...rows.map(({ marker }) => marker).reverse());
  for (const { tick } of rows) tick.addEventListener("change", () => showKept(rows));
  document.querySelector(".keys").append(element("span", "", element("kbd", "", "K"), " keep"));
  onKeys({ k: () => rows[chosen].tick.click() });
  showOverview();
  showKept(rows);
  startChoosing(rows.map(({ button }) => button), show, onChoose);
}
