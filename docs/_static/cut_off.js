// Marks each equation, table and block of code that is too wide to be seen whole. A phone shows no
// scroll bar, so "+ 0.03" that is cut to "+ 0.0" would look complete. site.css draws the marks.
"use strict";
document.addEventListener("DOMContentLoaded", () => {
  for (const box of document.querySelectorAll("article :is(pre, .table-wrapper, .math-wrapper)")) {
    const frame = document.createElement("div");
    const note = document.createElement("div");
    frame.className = "frame";
    note.className = "cut-note";
    note.textContent = "Scroll sideways to see the rest ⟷";
    box.before(note, frame);
    frame.append(box);

    const mark = () => {
      const hidden = box.scrollWidth - box.clientWidth;
      note.hidden = hidden <= 1;
      frame.classList.toggle("more-left", box.scrollLeft > 1);
      frame.classList.toggle("more-right", hidden - box.scrollLeft > 1);
    };
    mark();
    box.addEventListener("scroll", mark, { passive: true });
    // The note changes the page's height, which an observer must not do within its own frame.
    new ResizeObserver(() => requestAnimationFrame(mark)).observe(box);
  }
});
