export interface Recent {
  add(item: string): void;
  has(item: string): boolean;
}

/** A set that keeps the `limit` items that were last added or found. */
export function recent(limit: number): Recent {
  const items = new Set<string>();
  function add(item: string): void {
    items.delete(item);
    items.add(item);
    const [oldest = item] = items;
    if (items.size > limit) items.delete(oldest);
  }
  function has(item: string): boolean {
    const isFound = items.has(item);
    if (isFound) add(item);
    return isFound;
  }
  return { add, has };
}
