// The clock that both sides share, and the controls.

const byId = (id) => document.getElementById(id);

// A large day's routes take too long to draw in every frame, so as it plays the sides take turns.
const FRAMES_A_TURN = content.stops.length > 300 ? 6 : 1;

class Player {
  constructor() {
    this.time = content.start;
    this.subject = null;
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
  }

  goTo(time, subject = this.subject) {
    this.pause();
    this.time = time;
    this.subject = subject;
    byId("look-up").value = subject ? JSON.stringify(subject) : "";
    tooltip.hidden = true;
    this.show();
  }

  toggle() {
    if (this.frame !== null) return this.goTo(this.time); // which pauses, and shows it all
    if (this.time >= content.end) this.time = content.start;
    byId("play").textContent = "Pause";
    tooltip.hidden = true;
    this.announce("off");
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
    this.announce("polite");
  }

  announce(how) {
    for (const side of this.sides) side.part("details").setAttribute("aria-live", how);
  }
}

function setUpSlider(player) {
  const slider = byId("slider");
  slider.min = content.start;
  slider.max = content.end;
  slider.addEventListener("input", () => player.goTo(slider.valueAsNumber));
  byId("play").addEventListener("click", () => player.toggle());
  document.addEventListener("keydown", (event) => {
    if (event.key !== " " || ![document.body, slider].includes(event.target)) return;
    event.preventDefault();
    player.toggle();
  });
}

function setUpLookUp(player) {
  const select = byId("look-up");
  for (const vehicle of content.inUse) {
    select.append(new Option(content.vehicles[vehicle].name, JSON.stringify({vehicle})));
  }
  content.stops.forEach((_, customer) => {
    select.append(new Option(stopName(customer), JSON.stringify({customer})));
  });
  select.addEventListener("change", () =>
    player.goTo(player.time, JSON.parse(select.value || "null")),
  );
}

function setUpFilter(player) {
  const box = byId("only-changes");
  box.addEventListener("change", () => {
    document.body.classList.toggle("only-changes", box.checked);
    for (const side of player.sides) side.list.filter(box.checked);
    player.show();
  });
}

function setUpDifference(player) {
  const difference = content.difference;
  const button = byId("to-difference");
  button.hidden = byId("difference").hidden = false;
  button.disabled = !difference;
  byId("difference").textContent = difference?.text ?? "The two days are the same throughout.";
  button.addEventListener("click", () => {
    if (byId("only-changes").checked) byId("only-changes").click();
    player.goTo(difference.time, difference.customer ? {customer: difference.customer} : null);
    player.sides.forEach(({list}, side) => {
      if (difference.decisions[side] !== null) list.mark(list.buttons[difference.decisions[side]]);
    });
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
  setUpFilter(player);
  if (player.sides.length > 1) setUpDifference(player);

  let width = null;
  const layOut = () => {
    if (document.body.clientWidth === width) return;
    width = document.body.clientWidth;
    for (const side of player.sides) side.layOut();
    player.show();
  };
  layOut();
  new ResizeObserver(() => requestAnimationFrame(layOut)).observe(document.body);
}

start();
