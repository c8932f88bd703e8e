// An action must read what the user has just typed, so it lets the page's autosaves go first.

/** The autosaves that wait for a pause or a blur. A tap on a button does not always take the focus from a field. */
export const dueAutosaves = new Set<{ flush(): void }>();

const underWay = new Map<Promise<void>, unknown>();

/** Notes an autosave of a client, until it has ended. `saving` must never reject. */
export function noteAutosave(client: unknown, saving: Promise<void>): void {
  underWay.set(saving, client);
  void saving.then(() => underWay.delete(saving));
}

/** Starts the autosaves that are due, and returns all those of a client that are under way. */
export function flushAutosaves(client: unknown): Promise<void>[] {
  for (const autosave of [...dueAutosaves]) autosave.flush();
  return [...underWay.keys()].filter((saving) => underWay.get(saving) === client);
}
