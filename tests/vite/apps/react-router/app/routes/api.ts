type Event = { params: { name: string } };

export function loader({ params }: Event): Response {
  throw new RangeError(`no ${params.name}`);
}
