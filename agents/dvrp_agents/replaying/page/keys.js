// Space and the left and right arrows work the clock, wherever the focus is. Only a list box or a
// check box that was reached with the Tab key keeps its own keys.

const STEPS_A_DAY = 200;

function setUpKeys(player) {
  let isTabbing = false;
  document.addEventListener("pointerdown", () => (isTabbing = false));
  const isOurs = (event) => {
    if (event.altKey || event.ctrlKey || event.metaKey) return false;
    if (isTabbing && event.target.matches("select, [type=checkbox]")) return false;
    return [" ", "ArrowLeft", "ArrowRight"].includes(event.key);
  };
  document.addEventListener("keydown", (event) => {
    if (event.key === "Tab") isTabbing = true;
    if (event.key === "Escape") player.lookUp(null);
    if (!isOurs(event)) return;
    event.preventDefault();
    if (event.key !== " ") {
      const step = (content.end - content.start) / STEPS_A_DAY;
      const time = player.time + (event.key === "ArrowLeft" ? -step : step);
      player.goTo(Math.min(Math.max(time, content.start), content.end));
    } else if (!event.repeat) {
      player.toggle();
    }
  });
  // Some browsers press the focused button when Space is let go.
  document.addEventListener("keyup", (event) => isOurs(event) && event.preventDefault());
}
