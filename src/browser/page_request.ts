/** A request that the page made, before any of it is scrubbed. */
export interface PageRequest {
  url: URL;
  method: string;
  /** The names of the headers that the page set, in lower case. */
  headerNames: string[];
  hasBody: boolean;
}
