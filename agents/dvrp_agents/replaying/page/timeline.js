// The timeline: a row for each vehicle, over the whole day. What is still to come is paler.

const LABEL_WIDTH = 70;
const RIGHT_MARGIN = 14;
const MARK_REACH = 10; // how many pixels a pointer may be from the middle of a mark
const LAYERS = ["service", "overrun", "driving", "delay", "cancel", "served-late", "loss", "broken"];
const TIMELINE_KEY = [
  ["driving", "driving", bar(1, 23, 12, 4)],
  ["delay", "delayed", bar(1, 23, 12, 10)],
  ["service", "serving", bar(1, 23, 12, 10)],
  ["served-late", "reaches a customer late"],
  ["loss", "loses a customer"],
  ["cancel", "arrives first after all, which cancels that"],
  ...(content.hasOverruns ? [["overrun", "overruns", bar(1, 23, 12, 10)]] : []),
  ...(content.hasBreakdowns ? [["broken", "is found to have broken down"]] : []),
];

// Round times for the axis, at least leastStep apart.
function ticks(leastStep) {
  const power = 10 ** Math.floor(Math.log10(leastStep));
  let steps = [power, 2 * power, 5 * power, 10 * power];
  if (content.hasClock) {
    const minutes = [1, 5, 15, 30, 60, 120, 180, 360, 720, 1440];
    steps = [...minutes.map((step) => step / content.minutesInUnit), ...steps];
  }
  const step = steps.find((one) => one >= leastStep);
  const times = [];
  for (let n = Math.ceil(content.start / step); n * step <= content.end; n++) times.push(n * step);
  return times;
}

class Timeline {
  constructor(box, day) {
    this.day = day;
    this.axis = box.querySelector(".axis");
    this.rows = box.querySelector(".rows");
    this.future = box.querySelector(".future");
    this.picture = this.rows.querySelector("svg");
    this.rowHeight = content.inUse.length > 15 ? 14 : 18;
    this.picture.setAttribute("height", this.rowHeight * content.inUse.length);
  }

  x(time) {
    return LABEL_WIDTH + (time - content.start) * this.scale;
  }

  layOut() {
    const width = this.rows.clientWidth;
    this.scale = Math.max(width - LABEL_WIDTH - RIGHT_MARGIN, 1) / (content.end - content.start);
    this.axis.replaceChildren();
    this.picture.replaceChildren();
    this.picture.setAttribute("width", width);
    for (const time of ticks(52 / this.scale)) {
      const x = this.x(time);
      const text = content.hasClock ? timeOfDay(time) : String(Number(amount(time)));
      shape(this.axis, "text", {x, y: 11}, text);
      shape(this.picture, "line", {class: "grid", x1: x, x2: x, y2: "100%"});
    }
    this.band = shape(this.picture, "rect", {class: "band", width: "100%"});
    this.followed = null;
    this.marks = content.vehicles.map(() => []);
    content.inUse.forEach((k, place) => this.drawRow(k, (place + 0.5) * this.rowHeight));
  }

  drawRow(k, y) {
    const outlines = Object.fromEntries(LAYERS.map((name) => [name, ""]));
    const height = this.rowHeight - 6;
    const addMark = (name, time, customer) => {
      outlines[name] += MARKS[name](this.x(time), y, 4.5);
      this.marks[k].push({time, customer});
    };
    for (const trip of this.day.trips[k]) {
      const [left, right] = [this.x(trip.departure), this.x(trip.arrival)];
      const due = Math.min(this.x(trip.planned_arrival), right);
      outlines.driving += bar(left, due, y, 4);
      if (due < right) outlines.delay += bar(due, right, y, height);
      if (trip.broken) outlines.broken += MARKS.broken(right, y, 5);
      if (!trip.served) continue;
      const {begins, planned, ends} = this.day.serviceAfter(trip);
      outlines.service += bar(this.x(begins), this.x(Math.min(planned, ends)), y, height);
      if (planned < ends) outlines.overrun += bar(this.x(planned), this.x(ends), y, height);
      if (this.day.customers[trip.destination].isLate) {
        addMark("served-late", trip.arrival, trip.destination);
      }
    }
    for (const {vehicle, kind, time, customer} of this.day.changes) {
      if (vehicle === k) addMark(kind === "cancel" ? "cancel" : "loss", time, customer);
    }
    const row = shape(this.picture, "g", {"data-vehicle": k});
    shape(row, "text", {x: LABEL_WIDTH - 4, y}, content.vehicles[k].name);
    for (const [name, d] of Object.entries(outlines)) shape(row, "path", {class: name, d});
  }

  show(time) {
    this.future.style.transform = `translateX(${this.x(time) - 1}px)`;
  }

  // Mark a vehicle's row, or none, and bring it into view.
  follow(k) {
    if (k === this.followed) return;
    this.followed = k;
    const top = content.inUse.indexOf(k) * this.rowHeight;
    this.band.setAttribute("y", top);
    this.band.setAttribute("height", k === null ? 0 : this.rowHeight);
    const scroller = this.rows.parentElement;
    if (k !== null) scroller.scrollTop = top - scroller.clientHeight / 2;
  }

  // What is under a pointer: a mark, a customer who is being served, or else the row's vehicle.
  // On a row's label there is no time.
  targetAt(event) {
    const frame = this.rows.getBoundingClientRect();
    const k = content.inUse[Math.floor((event.clientY - frame.top) / this.rowHeight)];
    if (k === undefined) return {subject: null};
    const x = event.clientX - frame.left;
    if (x < LABEL_WIDTH) return {subject: {vehicle: k}};
    const distance = (mark) => Math.abs(this.x(mark.time) - x);
    const [mark] = [...this.marks[k]].sort((one, other) => distance(one) - distance(other));
    if (mark && distance(mark) <= MARK_REACH) {
      return {subject: {customer: mark.customer}, time: mark.time};
    }
    const time = Math.min(content.start + (x - LABEL_WIDTH) / this.scale, content.end);
    const trip = this.day.tripAt(k, time);
    const isThere = trip?.served && trip.arrival <= time && time <= this.day.serviceAfter(trip).ends;
    return {subject: isThere ? {customer: trip.destination} : {vehicle: k}, time};
  }
}
