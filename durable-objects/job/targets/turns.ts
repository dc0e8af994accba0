/** One write at a time for each object on a target, so that an older one cannot land last. */
export class Turns {
  readonly #last = new Map<string, Promise<void>>();

  take(name: string, write: () => Promise<void>): Promise<void> {
    const writing: Promise<void> = (this.#last.get(name) ?? Promise.resolve())
      .then(write, write)
      .finally(() => {
        if (this.#last.get(name) === writing) this.#last.delete(name);
      });
    this.#last.set(name, writing);
    return writing;
  }
}
