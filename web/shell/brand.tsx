import type { ReactNode } from "react";

/** A holdfast: the root with which kelp grips a rock. */
export function Brand(): ReactNode {
  return (
    <span className="brand">
      <svg viewBox="4 3 24 26" aria-hidden="true">
        <path d="M16 26V13c0-3 1.5-5.5 4.5-7M16 14c0-2.5-1.5-4.2-4-5M16 17c-5 .5-8.5 3.5-9 9M16 17c5 .5 8.5 3.5 9 9" />
      </svg>
      Holdfast
    </span>
  );
}
