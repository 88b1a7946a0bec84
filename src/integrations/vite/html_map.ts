import type { PositionMap } from "../../source/position_map.ts";

/**
 * The map of a page's inline scripts and handlers. Vite adds tags to the HTML and makes no map of that, so a line is
 * found again by its text. Equal lines are told apart by counting from the end, since tags are added near the top.
 */
export function htmlMap(file: string, written: string, served: string): PositionMap {
  const [writtenLines, servedLines] = [written, served].map((html) => html.split(/\r?\n/));
  return (line, column) => {
    const text = servedLines[line - 1];
    const equalsBelow = servedLines.slice(line).filter((other) => other === text).length;
    const candidates = writtenLines.flatMap((other, index) => other === text ? [index + 1] : []);
    const found = candidates.at(-1 - equalsBelow);
    return found ? { file, line: found, column } : undefined;
  };
}
