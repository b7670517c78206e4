// One policy's part of the page: its figures, map, timeline and decisions.

const tooltip = document.getElementById("tooltip");

function showTooltip(event, text) {
  tooltip.hidden = !text;
  if (!text) return;
  tooltip.textContent = text;
  const room = document.documentElement.clientWidth - tooltip.offsetWidth - 4;
  const above = event.clientY - tooltip.offsetHeight - 18;
  tooltip.style.left = `${Math.max(4, Math.min(event.clientX + 12, room))}px`;
  tooltip.style.top = `${above > 0 ? above : event.clientY + 18}px`;
}

class Side {
  // The player has the time and the subject that is looked up, for both sides.
  constructor(day, player) {
    this.day = day;
    this.root = document.getElementById("side").content.firstElementChild.cloneNode(true);
    document.querySelector("main").append(this.root);
    this.parts = {};
    const heading = day.dispatcher
      ? `${day.name}, with the dispatcher ${day.dispatcher}`
      : day.name;
    this.root.querySelector("h2").textContent = heading;
    this.part("final-cost").textContent = amount(day.costAt(content.end));

    this.list = new DecisionList(this.part("decisions"), day, ({time, customer, vehicle}) => {
      player.goTo(time, vehicle === null ? {customer} : {vehicle});
    });
    this.timeline = new Timeline(this.part("timeline"), day);
    this.listen(this.timeline.rows, this.timeline, player, (event) => this.timeline.timeAt(event));
    if (content.places) {
      this.map = new RouteMap(this.part("map"), day);
      this.listen(this.map.box, this.map, player, () => null);
    } else {
      this.part("map").remove();
      this.root.classList.add("no-map");
    }
  }

  part(name) {
    return (this.parts[name] ??= this.root.querySelector(`.${name}`));
  }

  // Pointing describes a subject, and a click or a tap looks it up.
  listen(box, view, player, timeAt) {
    const point = (event) => {
      const subject = view.subjectAt(event);
      showTooltip(event, subject && describe(this.day, subject, timeAt(event) ?? player.time));
    };
    box.addEventListener("pointermove", point);
    box.addEventListener("pointerleave", () => (tooltip.hidden = true));
    box.addEventListener("click", (event) => {
      player.goTo(timeAt(event) ?? player.time, view.subjectAt(event));
      point(event);
    });
  }

  layOut() {
    this.timeline.layOut();
    this.map?.layOut();
  }

  showMotion(time, subject) {
    this.timeline.show(time);
    this.map?.showVehicles(time, subject);
  }

  showState(time, subject) {
    const day = this.day;
    const served = day.customers.filter((fate) => fate.reached <= time);
    this.list.show(time); // it measures, which is quickest before anything else has changed
    setText(this.part("cost"), amount(day.costAt(time)));
    setText(this.part("served-count"), `${served.length} of ${day.customers.length - 1}`);
    setText(this.part("late-count"), String(served.filter((fate) => fate.isLate).length));
    setText(this.part("reassigned-count"), String(countUpTo(day.reassignments, time)));
    setText(this.part("details"), subject ? describe(day, subject, time) : "");
    this.map?.showStopsAndRoutes(time);
  }
}
