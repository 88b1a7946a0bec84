export function proxy() {
  throw new Error("The gate is shut"); // fault: proxy
}

export const config = { matcher: "/gate" };
