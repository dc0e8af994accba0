const WINDOW_MS = 10_000;
const MIN_SPAN_MS = 1000;

/** How fast a growing count has grown lately. */
export class RateMeter {
  readonly #samples: { at: number; value: number }[] = [];

  /** Per second. Unknown at first, and after the count has started again. */
  add(at: number, value: number): number | undefined {
    const samples = this.#samples;
    if (value < (samples.at(-1)?.value ?? 0)) samples.length = 0;
    samples.push({ at, value });
    while (at - (samples[1]?.at ?? at) >= WINDOW_MS) samples.shift();
    const [first = { at, value }] = samples;
    return at - first.at < MIN_SPAN_MS ? undefined : ((value - first.value) / (at - first.at)) * 1000;
  }
}
