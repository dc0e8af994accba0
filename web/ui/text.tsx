import type { ReactNode } from "react";

/** Controls, line separators, and the invisible characters that reorder text or hide in it. Joiners are left for scripts and emoji. */
const HIDDEN = /([\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}\u00ad\u200b\u2060\ufeff])/u;

function codeOf(character: string): string {
  return `U+${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}`;
}

/** For places that take only a string, such as a label or an option. */
export function visibleText(text: string): string {
  return text
    .split(HIDDEN)
    .map((part, index) => (index % 2 ? `<${codeOf(part)}>` : part))
    .join("");
}

/** A name that someone chose. It cannot reorder the text around it, or pass for another by hidden characters. */
export function UserText({ children }: { children: string }): ReactNode {
  return (
    <bdi className="user-text">
      {children.split(HIDDEN).map((part, index) =>
        index % 2 ? (
          // biome-ignore lint/suspicious/noArrayIndexKey: the parts of a string have only their position
          <span key={index} className="hidden-character">
            {codeOf(part)}
          </span>
        ) : (
          part
        ),
      )}
    </bdi>
  );
}
