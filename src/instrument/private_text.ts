/** Takes URLs' query strings out of text that others wrote: a logged line, a span's name, an error's message. */

const WORD = /[^\s"`<>]+/g;
/** Fastify joins a method to its path, as in `GET:/search`. */
const URL_START = /:\/\/|[A-Z]{3}:\//;
/** After a bare path, only a `name=` tells a query from a route's optional part or from a question. */
const NAMED_VALUE = /\?[^'=?]{1,200}=/;
/** An apostrophe within a query belongs to it. Any other closes the quotes around the URL. */
const CLOSING_QUOTE = /'(?![\w%])/;

/** Where the query or fragment of the first address in a word begins, or else where the word ends. */
function queryStart(word: string): number {
  const searchFrom = (from: number, pattern: RegExp): number => {
    const distance = from < 0 ? -1 : word.slice(from).search(pattern);
    return distance < 0 ? word.length : from + distance;
  };
  return Math.min(searchFrom(word.search(URL_START), /[?#]./), searchFrom(word.indexOf("/"), NAMED_VALUE));
}

function withoutQueries(word: string): string {
  return word.split(CLOSING_QUOTE).map((part) => part.slice(0, queryStart(part))).join("'");
}

/** `GET /search?q=ada` becomes `GET /search`. It takes time linear in the text. */
export function withoutQueryStrings(text: string): string {
  if (!text.includes("?") && !text.includes("#")) return text;
  return text.replace(WORD, (word) => /[?#]/.test(word) ? withoutQueries(word) : word);
}
