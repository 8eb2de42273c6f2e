// Makes parts of the page. The user's names only ever reach it as text.
// Controls are made once and then updated, so that none loses the focus or a click that is under way.

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function tableRow(tag, cells, properties = {}) {
  return element("tr", properties, ...cells.map((cell) => element(tag, {}, cell)));
}

// A button that is disabled outright would drop the keyboard's focus.
function setUsable(button, isUsable) {
  button.setAttribute("aria-disabled", !isUsable);
}

function clamped(number, least, most) {
  return Math.max(least, Math.min(number, most));
}

// Shows a long list one page at a time.
class Pager {
  constructor(id, noun, onTurn) {
    this.page = 0;
    this.bar = byId(id);
    this.noun = noun;
    const turnTo = (page) => {
      this.page = page;
      onTurn();
    };
    this.previous = element("button", { onclick: () => turnTo(this.page - 1) }, "Previous");
    this.next = element("button", { onclick: () => turnTo(this.page + 1) }, "Next");
    this.field = element("input", { type: "number", min: 1 });
    this.field.setAttribute("aria-label", `Page of ${noun}`);
    this.field.oninput = () => turnTo(Math.round(this.field.valueAsNumber - 1) || 0);
    this.field.onblur = () => {
      this.field.value = this.page + 1;
    };
    this.total = element("span", {});
    this.bar.append(this.previous, this.next, "Page", this.field, this.total);
  }

  pageOf(items, size) {
    const pages = Math.max(1, Math.ceil(items.length / size));
    this.page = clamped(this.page, 0, pages - 1);
    this.bar.hidden = pages === 1;
    this.field.max = pages;
    if (document.activeElement !== this.field) this.field.value = this.page + 1;
    this.total.textContent = `of ${grouped(pages)} (${grouped(items.length)} ${this.noun})`;
    setUsable(this.previous, this.page > 0);
    setUsable(this.next, this.page < pages - 1);
    return items.slice(this.page * size, (this.page + 1) * size);
  }
}
