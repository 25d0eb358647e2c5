// The cells' names, where the planner or a plan has given them.

import { byId } from "../shared/dom.js";

const nameOf = (cell) => byId(`name${cell}`).value.trim();

export const named = (text) => text.replace(/\bcell\s([12])\b/gi, (words, cell) => nameOf(cell) || words);

/** The form goes on calling them by their numbers. */
export function showNames() {
  const given = [1, 2].filter(nameOf).map((cell) => `Cell ${cell} is ${nameOf(cell)}.`);
  byId("names").textContent = given.join(" ");
  byId("names").hidden = !given.length;
}
