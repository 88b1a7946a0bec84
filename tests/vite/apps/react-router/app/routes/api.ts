type Event = { params: { name: string } };

export function loader({ params }: Event): Response {
  if (params.name !== "shut") throw new RangeError(`no ${params.name}`);
  return new Response("The shop is shut", { status: 503 });
}
