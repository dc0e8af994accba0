import type { ReactNode } from "react";

/** A list of bounded height. Its children are `li` elements. */
export function ScrollList({ label, children }: { label: string; children: ReactNode }): ReactNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
    <ul className="list scrolling" aria-label={label} tabIndex={0}>
      {children}
    </ul>
  );
}
