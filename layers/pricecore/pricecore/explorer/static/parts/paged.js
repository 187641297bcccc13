// A list that the API gives a page at a time.

import { get } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { action } from "./states.js";

// `draw(items, firstPage)` is called again, with all the items so far, as each page arrives.
export async function paged(path, parameters, member, signal, draw) {
  const first = await get(path, parameters, signal);
  const items = [...first[member]];
  let cursor = first.nextCursor;
  const [list, trouble] = [h("div", { tabindex: -1 }, draw(items, first)), h("div")];
  const showMore = action(trouble, async () => {
    const page = await get(path, { ...parameters, cursor }, signal);
    items.push(...page[member]);
    cursor = page.nextCursor;
    fill(list, draw(items, first));
    if (cursor) return;
    list.focus({ preventScroll: true });
    more.remove();
  });
  const more = h("p.more", h("button", { type: "button", onclick: showMore }, "Show more"));
  return [list, cursor && more, trouble];
}
