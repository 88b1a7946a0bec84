// A Deno server that only `OTEL_DENO` traces.

Deno.serve({
  hostname: "127.0.0.1",
  port: 0,
  onListen: ({ port }) => console.log(`listening on http://127.0.0.1:${port}`),
}, async (request) => {
  if (new URL(request.url).pathname === "/mistake") {
    return new Response(request.user.name);
  }
  if (request.url.endsWith("/own-span")) {
    Deno.telemetry.tracerProvider.getTracer("edge").startSpan("count stock")
      .end();
  }
  console.warn("stock is low");
  return Response.json(
    await (await fetch(
      `${Deno.env.get("STOCK_URL")}/stock?email=ada@shop.test`,
    )).json(),
  );
});
