/** Hooks around a job's calls: the methods of a target and of an inspection by their names, `copyBlocks`, and `catalog`. */
export class Faults {
  #hooks = new Map();

  /** `hook(call, ...args)` stands in for the next `times` calls. It runs inside the object. */
  on(name, hook, times = 1) {
    this.#hooks.set(name, { hook, times });
  }

  /** Runs `work` just before the next call, to force an interleaving. */
  before(name, work) {
    this.on(name, async (call, ...args) => {
      await work(...args);
      return call();
    });
  }

  fail(name, error, times = Number.POSITIVE_INFINITY) {
    this.on(name, () => Promise.reject(error), times);
  }

  clear() {
    this.#hooks.clear();
  }

  wrap(name, work) {
    return async (...args) => {
      const fault = this.#hooks.get(name);
      if (!fault || fault.times-- <= 0) return work(...args);
      return fault.hook(() => work(...args), ...args);
    };
  }
}
