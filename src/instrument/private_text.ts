/** Takes URLs' query strings out of text that others wrote: a logged line, a span's name, an error's message. */

/** A URL up to its query or fragment, which may hold an apostrophe. The first group stays. */
const URL_WITH_QUERY = /(:\/\/[^\s?#"'`<>]{1,2048})[?#](?:[^\s"'`<>]|'(?=[\w%]))+/g;
/** After a bare path, only a `name=` tells a query from a route's optional part or from a question. */
const PATH_WITH_QUERY = /((?<![\w:/])\/[^\s?#"'`<>]{0,2048})\?(?=[^\s"'`<>=]{1,200}=)(?:[^\s"'`<>]|'(?=[\w%]))+/g;

/** `GET /search?q=ada` becomes `GET /search`. */
export function withoutQueryStrings(text: string): string {
  if (!text.includes("?") && !text.includes("#")) return text;
  return text.replace(URL_WITH_QUERY, "$1").replace(PATH_WITH_QUERY, "$1");
}
