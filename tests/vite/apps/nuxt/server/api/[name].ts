type Event = { context: { params: { name: string } } };

export default defineEventHandler(({ context: { params } }: Event) => {
  throw new RangeError(`no ${params.name}`);
});
