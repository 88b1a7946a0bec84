type Event = { params: { name: string } };

export function GET({ params }: Event): Response {
  throw new RangeError(`no ${params.name}`);
}
