// The list on a comparison's page: its results, and the chosen one's curve, figures and command.

function svgElement(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// Curves come in fractions of `data.reach`, so that all are on one scale.
function drawCurve(index, labelled) {
  const { curve, name } = data.results[index];
  const path = (className, lines) => {
    const d = lines.map((line) => `M${line.map(([x, y]) => `${50 * x},${-50 * y}`).join("L")}`).join("");
    return svgElement("path", { class: className, d });
  };
  const picture = svgElement(
    "svg",
    { viewBox: "-51 -51 102 102", role: "img", "aria-label": `The curve of ${name}` },
    path("axes", [[[-1, 0], [1, 0]], [[0, -1], [0, 1]]]),
    path("identity", labelled ? [[[-1, -1], [1, 1]]] : []),
    path("jump", curve.jumps),
    path("branch", curve.branches),
  );
  picture.style.setProperty("--colour", `var(${colourOf(index)})`);
  if (labelled) {
    picture.append(
      svgElement("text", { x: 50, y: 9, "text-anchor": "end" }, `in ${data.reach}`),
      svgElement("text", { x: -3, y: -44, "text-anchor": "end" }, `out ${data.reach}`),
    );
  }
  return picture;
}

function resultButton(result, index) {
  const button = element(
    "button",
    "result",
    element("span", "rank muted", String(index + 1)),
    drawCurve(index, false),
    element("span", "label", element("b", "", result.name), element("small", "muted", result.values)),
    element("span", "score", element("b", "", result.score[0]), element("small", "muted", result.score[1])),
  );
  button.type = "button";
  return button;
}

function showDetails(index) {
  const result = data.results[index];
  byId("details-title").textContent = result.title;
  byId("curve").replaceChildren(drawCurve(index, true), element("figcaption", "", result.curve.caption));
  byId("figures").replaceChildren(
    ...result.figures.flatMap(([label, value]) => [element("dt", "", label), element("dd", "", value)]),
  );
  showCommand(result.command);
}

function startList(onChoose) {
  byId("ranked-by").textContent = data.rankedBy;
  const buttons = data.results.map(resultButton);
  byId("results").append(...buttons.map((button) => element("li", "", button)));
  startChoosing(buttons, showDetails, onChoose);
}
