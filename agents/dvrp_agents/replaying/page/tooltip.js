// The description of what the mouse points at. A finger has no tooltip: a tap looks its target up.

class Tooltip {
  constructor(box) {
    this.box = box;
    this.hide();
    addEventListener("scroll", () => this.hide());
  }

  // `textAt` gives the text for a time on the clock.
  open(event, textAt) {
    this.pointer = [event.clientX, event.clientY];
    this.textAt = textAt;
    this.box.hidden = false;
  }

  hide() {
    this.box.hidden = true;
  }

  show(time) {
    if (this.box.hidden) return;
    setText(this.box, this.textAt(time));
    const [x, y] = this.pointer;
    const room = document.documentElement.clientWidth - this.box.offsetWidth - 4;
    const above = y - this.box.offsetHeight - 18;
    this.box.style.left = `${Math.max(4, Math.min(x + 12, room))}px`;
    this.box.style.top = `${above > 0 ? above : y + 18}px`;
  }
}
