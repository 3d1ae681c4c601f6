// What a comparison's list of results and a run's list of places share: the heading, the choice and the command.
// Each entry of `data.results` names a clip, and one of that clip's outputs.

// As many as page.css defines.
const COLOUR_COUNT = 6;
const COPIED_MILLISECONDS = 1500;

const colourOf = (index) => `--colour-${index % COLOUR_COUNT}`;

function showCommand(command) {
  // A box for each word keeps a line from breaking after an option's dashes.
  const words = command.split(" ").flatMap((word) => [" ", element("span", "", word)]);
  byId("command").replaceChildren(...words.slice(1));
}

async function copyCommand() {
  getSelection().selectAllChildren(byId("command"));
  try {
    await navigator.clipboard.writeText(byId("command").textContent);
    byId("copy").textContent = "Copied";
  } catch {
    // Without the clipboard, the selection is ready for the user's own shortcut.
    byId("copy").textContent = "Selected";
  }
  setTimeout(() => (byId("copy").textContent = "Copy"), COPIED_MILLISECONDS);
}

// The first entry is chosen to begin with. `show` is given its index, and `onChoose` too when the user picks one.
function startChoosing(buttons, show, onChoose) {
  byId("facts").textContent = data.facts;
  byId("notes").append(...data.notes.map((note) => element("li", "", note)));
  byId("copy").addEventListener("click", copyCommand);

  let chosen = 0;
  const mark = () => {
    buttons.forEach((button, index) => button.setAttribute("aria-pressed", index === chosen));
    show(chosen);
  };
  const choose = (index) => {
    if (!buttons[index]) return;
    chosen = index;
    mark();
    buttons[index].focus();
    onChoose(index);
  };
  buttons.forEach((button, index) => button.addEventListener("click", () => choose(index)));
  onKeys({
    ArrowUp: () => choose(chosen - 1),
    ArrowDown: () => choose(chosen + 1),
    ...Object.fromEntries([..."123456789"].map((digit) => [digit, () => choose(digit - 1)])),
  });
  mark();
}
