// One policy's part of the page: its figures, map, timeline and decisions.

class Side {
  // The player has the time, and what is described and followed, for both sides.
  constructor(day, player) {
    this.day = day;
    this.root = byId("side").content.firstElementChild.cloneNode(true);
    document.querySelector("main").append(this.root);
    const part = (name) => this.root.querySelector(`.${name}`);
    const dispatcher = day.dispatcher ? `, with the dispatcher ${day.dispatcher}` : "";
    this.root.querySelector("h2").textContent = day.name + dispatcher;
    this.listTitle = part("decisions-title");
    part("latest-title").textContent = `The latest customers of ${day.name}`;
    const line = byId("descriptions").appendChild(element("p", titled(day.name, "")));
    this.details = line.appendChild(classed("details", element("span")));

    this.figures = new Figures(part("costs"), part("counts"), day);
    listTheLatest(part("latest"), day, (customer) => {
      player.goTo(day.customers[customer].reached, {customer});
    });
    this.list = new DecisionList(part("decisions"), day, ({time, customer, vehicle}) => {
      player.goTo(time, vehicle === null ? {customer} : {vehicle});
    });
    this.timeline = new Timeline(part("timeline"), day);
    this.listen(this.timeline.rows, this.timeline, player);
    if (content.places) {
      this.map = new RouteMap(part("map"), day);
      this.listen(this.map.box, this.map, player);
    } else {
      part("map").remove();
      this.root.classList.add("no-map");
    }
  }

  // Pointing describes a target. A click or a tap goes to its time, or else looks it up.
  listen(box, view, player) {
    box.addEventListener("pointermove", (event) => {
      const {subject, time} = view.targetAt(event);
      if (!subject || event.pointerType === "touch") return player.tooltip.hide();
      player.tooltip.open(event, (now) => describe(this.day, subject, time ?? now));
      player.tooltip.show(player.time);
    });
    box.addEventListener("pointerleave", () => player.tooltip.hide());
    box.addEventListener("click", (event) => {
      const {subject, time} = view.targetAt(event);
      if (time === undefined) player.lookUp(subject);
      else player.goTo(time, subject);
    });
  }

  layOut() {
    this.timeline.layOut();
    this.map?.layOut();
  }

  // Follow a vehicle, or none.
  narrow(onlyChanges, k) {
    const about = k === null ? "" : ` about ${content.vehicles[k].name}`;
    this.listTitle.textContent = `The decisions of ${this.day.name}${about}`;
    this.list.filter(onlyChanges, k);
    this.timeline.follow(k);
    this.map?.follow(k);
  }

  showMotion(time, subject) {
    this.timeline.show(time);
    this.map?.showVehicles(time, subject);
  }

  showState(time, subject) {
    this.list.show(time); // it measures, which is quickest before anything else has changed
    this.figures.show(time);
    setText(this.details, subject ? describe(this.day, subject, time) : "");
    this.map?.showStopsAndRoutes(time);
  }
}
