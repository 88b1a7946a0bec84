/** Spans as `registerOtel` stored them before it cleaned statements: an N+1, a slow route, and three bugs with one code. */
export function bridgedTraffic() {
  const records = [];
  let traces = 0;

  function add(parent, name, duration_ms, fields) {
    const traceId = parent?.traceId ?? String(++traces).padStart(32, "0");
    const spanId = String(records.length + 1).padStart(16, "0");
    const timestamp = new Date(1_800_000_000_000 + traces * 10_000)
      .toISOString();
    const record = {
      kind: "span",
      traceId,
      spanId,
      parentSpanId: parent?.spanId,
      timestamp,
      app: "shop",
      name,
    };
    records.push({ ...record, status: "success", duration_ms, ...fields });
    return records.at(-1);
  }

  function request(path, route, ms, status = 200, parent = undefined) {
    const attrs = {
      "http.method": "GET",
      "http.target": path,
      "http.route": route,
      "http.status_code": status,
    };
    return add(parent, "GET", ms, {
      spanKind: "server",
      attrs,
      ...status >= 500 && { status: "error", error: "500" },
    });
  }

  function query(parent, sql, fields) {
    const attrs = { "db.system.name": "postgresql", "db.query.text": sql };
    add(parent, "pg.query:SELECT shop", 1, {
      spanKind: "client",
      attrs,
      ...fields,
    });
  }

  const orders = request("/orders/7", "/orders/:id", 50);
  for (let id = 0; id < 30; id++) {
    query(
      orders,
      `SELECT * FROM items WHERE id = ${id} AND owner = 'ada@shop.test'`,
    );
  }
  for (let id = 0; id < 5; id++) request(`/reports/${id}`, undefined, 3000);
  for (const column of ["size", "colour", "weight"]) {
    const exception = {
      name: "Error",
      message: "PostgreSQL error of type 'error' occurred (code: 42703)",
    };
    const failed = request(`/bugs/${column}`, "/bugs/:name", 5, 500);
    query(failed, `SELECT ${column} FROM items`, {
      status: "error",
      error: "Error",
      exception,
    });
  }
  const ours = {
    kind: "http.request",
    name: undefined,
    method: "GET",
    path: "/twice",
    route: "/twice",
    status: 200,
  };
  request("/twice", "/twice", 4, 200, add(undefined, "", 5, ours));
  return records;
}
