// The list of decisions. It is one stop for the Tab key, and the arrow keys move within it.
// A decision that did not change the plan is shown in full only while it is current.

class DecisionList {
  constructor(list, day, choose) {
    this.list = list;
    this.decisions = day.decisions;
    this.buttons = day.decisions.map((decision) => this.add(decision, choose));
    this.current = null;
    this.empty = list.appendChild(element("li"));
    this.empty.className = "empty intervenes";
    list.addEventListener("keydown", (event) => this.onKey(event));
    this.filter(false);
  }

  add(decision, choose) {
    const part = (title, text) => {
      const made = element("span", element("b", `${title}: `), text);
      made.className = title.toLowerCase();
      return made;
    };
    const button = element(
      "button",
      element("strong", `${moment(decision.time)} \u00b7 ${decision.title}`),
      part("Known", decision.known),
      part("Chosen", decision.chosen),
      part("Result", decision.outcome),
    );
    button.type = "button";
    button.tabIndex = -1;
    button.addEventListener("click", () => {
      this.mark(button);
      choose(decision);
    });
    const item = this.list.appendChild(element("li", button));
    item.classList.toggle("intervenes", decision.intervenes);
    return button;
  }

  filter(onlyChanges) {
    const all = this.decisions.map((decision, place) => ({
      ...decision,
      button: this.buttons[place],
    }));
    this.shown = all.filter((entry) => entry.intervenes || !onlyChanges);
    this.empty.hidden = this.shown.length > 0;
    this.empty.textContent = all.length
      ? "No decision changes the plan."
      : "There is nothing to decide on this day.";
    this.mark(null);
  }

  // Mark the latest decision. Of several at one time, the one that was chosen keeps its mark.
  show(time) {
    const count = countUpTo(this.shown, time);
    const latest = this.shown[count - 1];
    if (latest?.time !== this.markedTime) this.mark(latest?.button ?? null);
  }

  mark(button) {
    this.current?.removeAttribute("aria-current");
    this.current = button;
    this.markedTime = this.decisions[this.buttons.indexOf(button)]?.time;
    button?.setAttribute("aria-current", "true");
    if (this.tabStop) this.tabStop.tabIndex = -1;
    this.tabStop = button ?? this.shown[0]?.button;
    if (this.tabStop) this.tabStop.tabIndex = 0;
    this.reveal(button);
  }

  // Scroll the list alone, and only if need be. scrollIntoView would move the page too.
  reveal(button) {
    const top = button?.offsetTop ?? 0;
    const bottom = top + (button?.offsetHeight ?? 0);
    const isInView =
      top >= this.list.scrollTop && bottom <= this.list.scrollTop + this.list.clientHeight;
    if (!isInView) this.list.scrollTop = top;
  }

  onKey(event) {
    const place = this.shown.findIndex((entry) => entry.button === event.target);
    const places = {ArrowDown: place + 1, ArrowUp: place - 1, Home: 0, End: this.shown.length - 1};
    if (!(event.key in places)) return;
    event.preventDefault();
    const button = this.shown[places[event.key]]?.button;
    button?.focus({preventScroll: true});
    button?.click();
  }
}
