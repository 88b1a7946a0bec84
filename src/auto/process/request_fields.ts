import { currentRequest, routeOfRequest } from "../../instrument/inbound/request.ts";

/** The request that the running code serves. A process that dies or hangs never writes that request's own record. */
export function requestFields(): { method?: string; path?: string; route?: string } {
  const request = currentRequest();
  return request ? { method: request.method, path: request.path, route: routeOfRequest(request) } : {};
}
