/** Lets work through, first come first served, while the weights under way stay within a limit. */
export class Allowance {
  #limit: number;
  #used = 0;
  readonly #waiting: { weight: number; admit(): void }[] = [];

  constructor(limit: number) {
    this.#limit = limit;
  }

  setLimit(limit: number): void {
    this.#limit = limit;
    this.#admit();
  }

  /** Work without weight never waits. Work that outweighs the limit runs alone. */
  async use<Result>(weight: number, work: () => Promise<Result>): Promise<Result> {
    if (weight === 0) return work();
    await new Promise<void>((admit) => {
      this.#waiting.push({ weight, admit });
      this.#admit();
    });
    try {
      return await work();
    } finally {
      this.#used -= weight;
      this.#admit();
    }
  }

  #admit(): void {
    for (let next = this.#waiting[0]; next; next = this.#waiting[0]) {
      if (this.#used > 0 && this.#used + next.weight > this.#limit) return;
      this.#used += next.weight;
      this.#waiting.shift();
      next.admit();
    }
  }
}
