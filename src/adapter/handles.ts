const MAX_ID = 2 ** 31 - 1;

/** Shared by all tables, so that an id from an earlier stop or run finds nothing, rather than something else. */
let lastId = 0;

export function nextId(): number {
  return (lastId = (lastId % MAX_ID) + 1);
}

/** Numbers things for the client. A key keeps its number, so asking again does not grow the table. */
export class Handles<T> {
  private readonly ids = new Map<string, number>();
  private readonly items = new Map<number, T>();

  put(key: string, item: T): number {
    const id = this.ids.get(key) ?? nextId();
    this.ids.set(key, id);
    this.items.set(id, item);
    return id;
  }

  get(id: number): T | undefined {
    return this.items.get(id);
  }
}
