/**
 * The classes by which a page marks its private parts for rrweb or the Obtrace SDK. They hide whatever the options say,
 * since a page that was marked for another recorder would otherwise be recorded in clear.
 */

export const OTHER_BLOCK_CLASSES = ["ob-block", "rr-block"];
export const OTHER_MASK_CLASSES = ["ob-mask", "rr-mask"];

export function hasClass(classList: DOMTokenList, own: string, others: string[]): boolean {
  return [own, ...others].some((name) => classList.contains(name));
}
