export const ssr = false;

export function load(): never {
  throw new Error("hidden");
}
