// @ts-check
/** A long list whose rows are made only as they come near the view. Until then a block just holds their room. */

import { el } from "./dom.js";

const BLOCK_ROWS = 100;

/**
 * @param {HTMLElement} scroller
 * @param {number} count
 * @param {(at: number) => HTMLElement} rowAt
 */
export function lazyRows(scroller, count, rowAt) {
  const blocks = Array.from({ length: Math.ceil(count / BLOCK_ROWS) }, (_, index) => {
    const rows = Math.min(BLOCK_ROWS, count - index * BLOCK_ROWS);
    return el("div", { class: "rows", role: "none", "--rows": rows });
  });

  /** @param {number} index */
  function fillBlock(index) {
    const block = blocks[index];
    if (!block || block.firstChild) return;
    const first = index * BLOCK_ROWS;
    block.append(...Array.from({ length: Math.min(BLOCK_ROWS, count - first) }, (_, i) => rowAt(first + i)));
  }

  const observer = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      if (isIntersecting) fillBlock(blocks.findIndex((block) => block === target));
    }
  }, { root: scroller, rootMargin: "1500px" });
  for (const block of blocks) observer.observe(block);
  // Home and End go to these.
  fillBlock(0);
  fillBlock(blocks.length - 1);

  return {
    blocks,
    /**
     * The row at a position, which is made now if need be. So are its neighbours, which an arrow key reaches.
     * @param {number} at
     */
    row(at) {
      for (const near of [at - 1, at, at + 1]) fillBlock(Math.floor(near / BLOCK_ROWS));
      return /** @type {HTMLElement | undefined} */ (blocks[Math.floor(at / BLOCK_ROWS)]?.children[at % BLOCK_ROWS]);
    },
    stop: () => observer.disconnect(),
  };
}
