// The clock that both sides share, and the controls.

// A large day's routes take too long to draw in every frame, so as it plays the sides take turns.
const FRAMES_A_TURN = content.stops.length > 300 ? 6 : 1;

class Player {
  constructor() {
    this.time = content.start;
    this.subject = null; // the vehicle or customer that is described
    this.followed = null; // the vehicle that was looked up
    this.tooltip = new Tooltip(byId("tooltip"));
    this.frame = null;
    this.sides = content.sides.map((side) => new Side(new Day(side), this));
  }

  // Move the vehicles on every side, and redraw the routes, figures and decisions of `renewed`.
  show(renewed = this.sides) {
    for (const side of renewed) side.showState(this.time, this.subject);
    for (const side of this.sides) side.showMotion(this.time, this.subject);
    byId("slider").value = this.time;
    byId("slider").setAttribute("aria-valuetext", moment(this.time));
    setText(byId("clock"), moment(this.time));
    byId("described").hidden = !this.subject;
    this.tooltip.show(this.time);
  }

  goTo(time, subject = this.subject) {
    this.pause();
    this.time = time;
    this.setSubject(subject);
    this.show();
  }

  // The list box names the vehicle that is followed, or else the customer who is described.
  setSubject(subject) {
    this.subject = subject;
    const named = this.followed === null ? {customer: subject?.customer} : {vehicle: this.followed};
    byId("look-up").value = JSON.stringify(named);
  }

  // Describe a subject, or nothing. A vehicle is followed too.
  lookUp(subject) {
    this.followed = subject?.vehicle ?? null;
    this.setSubject(subject);
    this.narrow();
  }

  narrow() {
    for (const side of this.sides) side.narrow(byId("only-changes").checked, this.followed);
    this.show();
  }

  toggle() {
    if (this.frame !== null) return this.goTo(this.time); // which pauses, and shows it all
    if (this.time >= content.end) this.time = content.start;
    byId("play").textContent = "Pause";
    byId("descriptions").setAttribute("aria-live", "off");
    let before = null;
    let frames = 0;
    const advance = (now) => {
      const seconds = Math.min((now - (before ?? now)) / 1000, 0.25); // a hidden tab stands still
      const secondsADay = Number(byId("speed").value);
      before = now;
      this.time += (seconds / secondsADay) * (content.end - content.start);
      this.frame = requestAnimationFrame(advance);
      const turn = ++frames / FRAMES_A_TURN;
      if (this.time >= content.end) this.goTo(content.end);
      else this.show(Number.isInteger(turn) ? [this.sides[turn % this.sides.length]] : []);
    };
    this.frame = requestAnimationFrame(advance);
  }

  pause() {
    cancelAnimationFrame(this.frame);
    this.frame = null;
    setText(byId("play"), "Play");
    byId("descriptions").setAttribute("aria-live", "polite");
  }
}

function setUpSlider(player) {
  const slider = byId("slider");
  slider.min = content.start;
  slider.max = content.end;
  slider.addEventListener("input", () => player.goTo(slider.valueAsNumber));
  byId("play").addEventListener("click", () => player.toggle());
}

function setUpLookUp(player) {
  const select = byId("look-up");
  for (const vehicle of content.inUse) {
    select.append(new Option(content.vehicles[vehicle].name, JSON.stringify({vehicle})));
  }
  content.stops.forEach((_, customer) => {
    select.append(new Option(stopName(customer), JSON.stringify({customer})));
  });
  select.addEventListener("change", () => {
    player.lookUp(select.selectedIndex ? JSON.parse(select.value) : null);
  });
  byId("close").addEventListener("click", () => player.lookUp(null));
}

function setUpDifference(player) {
  const difference = content.difference;
  const button = byId("to-difference");
  button.hidden = byId("difference").hidden = false;
  button.disabled = !difference;
  byId("difference").textContent = difference?.text ?? "The two days are the same throughout.";
  const stances = content.sides.filter((side) => side.stance);
  const isShared = new Set(stances.map((side) => side.stance.known)).size === 1;
  const addLine = (title, text) => byId("stances").append(element("p", titled(title, text)));
  if (isShared) addLine("Both knew", stances[0].stance.known);
  for (const {name, stance} of stances) {
    if (!isShared) addLine(`${name} knew`, stance.known);
    addLine(`${name} chose`, stance.chosen);
  }
  button.addEventListener("click", () => {
    byId("only-changes").checked = false;
    player.lookUp(null);
    player.goTo(difference.time, difference.customer ? {customer: difference.customer} : null);
    for (const {list, day} of player.sides) list.markChoice(day.stance?.choice, difference.time);
    byId("stances").hidden = !stances.length;
    const room = innerHeight - byId("described").offsetHeight;
    if (byId("stances").getBoundingClientRect().bottom > room) byId("difference").scrollIntoView();
  });
}

function start() {
  document.title = byId("title").textContent = `Replay of ${content.title}`;
  byId("caption").textContent = `${capitalised(content.caption)}.`;
  byId("unit").textContent = content.hasClock ? "" : content.unit;
  byId("notes").textContent = content.notes;
  if (content.places) drawKey(byId("map-key"), "Map", MAP_KEY);
  else
    byId("map-key").append(element("li", "This instance has no coordinates, so there is no map."));
  drawKey(byId("timeline-key"), "Timeline", TIMELINE_KEY);

  const player = new Player();
  setUpSlider(player);
  setUpLookUp(player);
  setUpKeys(player);
  byId("only-changes").addEventListener("change", () => player.narrow());
  if (player.sides.length > 1) setUpDifference(player);

  let width = null;
  const layOut = () => {
    if (document.body.clientWidth === width) return;
    width = document.body.clientWidth;
    for (const side of player.sides) side.layOut();
    player.narrow();
  };
  layOut();
  new ResizeObserver(() => requestAnimationFrame(layOut)).observe(document.body);
}

start();
