import type { Share } from "../api/schemas/verify.ts";

export type { Share };

export const NOTHING: Share = { from: 0, percent: 0 };
export const EVERYTHING: Share = { from: 0, percent: 100 };

/** `hundredth` is from 0 to 99. */
export function isInShare({ from, percent }: Share, hundredth: number): boolean {
  return (hundredth - from + 100) % 100 < percent;
}

/** Packs are named by their hashes, so their names spread them evenly. */
export function hundredthOf(hash: string): number {
  return Number.parseInt(hash.slice(0, 8), 16) % 100;
}

/** Where the next share begins, so that the shares cover everything in turn. */
export function endOf({ from, percent }: Share): number {
  return (from + percent) % 100;
}

/** For a verification outside the schedule's turn. `random` is in [0, 1). */
export function anyShare(percent: number, random: number): Share {
  return { from: percent % 100 === 0 ? 0 : Math.floor(random * 100), percent };
}
