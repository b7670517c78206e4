// The list of decisions. It is one stop for the Tab key, and the arrow keys move within it.
// A decision that did not change the plan is shown in full only while it is current.

class DecisionList {
  constructor(list, day, choose) {
    this.list = list;
    this.decisions = day.decisions;
    this.buttons = day.decisions.map((decision) => this.add(decision, choose));
    this.current = null;
    this.empty = list.appendChild(classed("empty", element("li")));
    list.addEventListener("keydown", (event) => this.onKey(event));
  }

  add(decision, choose) {
    const button = buttonFor(
      () => {
        this.mark(button, decision.time);
        choose(decision);
      },
      element("strong", `${moment(decision.time)} \u00b7 ${decision.title}`),
      classed("known", titled(`Known at ${moment(decision.time)}`, decision.known)),
      titled("Chosen", decision.chosen),
      classed("result", titled("Result", decision.outcome)),
    );
    button.tabIndex = -1;
    const item = this.list.appendChild(element("li", button));
    item.classList.toggle("intervenes", decision.intervenes);
    return button;
  }

  // List only the decisions that change the plan, or only those about one vehicle, or both.
  filter(onlyChanges, k) {
    this.shown = [];
    this.decisions.forEach(({time, intervenes, vehicles}, place) => {
      const button = this.buttons[place];
      const isShown = (intervenes || !onlyChanges) && (k === null || vehicles.includes(k));
      button.parentElement.hidden = !isShown;
      if (isShown) this.shown.push({time, button});
    });
    this.empty.hidden = this.shown.length > 0;
    this.empty.textContent = this.decisions.length
      ? "There is no such decision."
      : "There is nothing to decide on this day.";
    this.mark(null, null);
  }

  // Mark the latest decision, unless a mark was set for this very time.
  show(time) {
    if (time === this.markedAt) return;
    const latest = this.shown[countUpTo(this.shown, time) - 1]?.button ?? null;
    this.markedAt = null;
    if (latest !== this.current) this.mark(latest, null);
  }

  // Mark the decision that began with a choice, or none. The mark stays until the clock moves.
  markChoice(choice, time) {
    const place = this.decisions.findIndex((decision) => decision.first_choice === choice);
    this.mark(this.buttons[place] ?? null, time);
  }

  mark(button, time) {
    this.current?.removeAttribute("aria-current");
    this.current = button;
    this.markedAt = time;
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
