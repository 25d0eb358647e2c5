// Files that the planner chooses or drops.

import { faultAt } from "./api.js";

/** The chooser is emptied, or the same file could not be chosen again. The <output> beside it has the name. */
export function takeChosenFiles(chooser, onFile) {
  chooser.addEventListener("change", (event) => {
    event.stopPropagation();
    const [file] = chooser.files;
    chooser.value = "";
    if (file) onFile(file);
  });
}

export function showFileName(chooser, name = "") {
  chooser.nextElementSibling.textContent = name;
}

/** Anywhere on the page. `onFile` is also given the element that it fell on. */
export function takeDroppedFiles(onFile) {
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") onFile(event.dataTransfer.files[0], event.target);
    });
  }
}

/** As it is on the disk now. Some browsers refuse a file that has changed since it was chosen. */
export function bytesOf(file, chooser) {
  return file.arrayBuffer().catch(() => {
    throw faultAt(chooser.name, `“${file.name}” has changed on the disk, or is gone. Choose it again.`);
  });
}
