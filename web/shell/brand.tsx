import type { ReactNode } from "react";

/** A holdfast: the root with which kelp grips a rock. */
export function Brand(): ReactNode {
  return (
    <span className="brand">
      <svg viewBox="4 3 24 26" aria-hidden="true">
        <path d="M16 26V14M8 26c.5-4.5 3.5-6.5 8-6.5s7.5 2 8 6.5" />
        <path d="M15 16c-.5-7 3.5-11.5 10.5-11.5.5 7-3.5 11.5-10.5 11.5zM16 16c-5.5.5-8.5-2.5-8.5-7.5 5 0 8.5 2.5 8.5 7.5z" />
      </svg>
      Holdfast
    </span>
  );
}
