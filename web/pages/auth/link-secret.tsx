import { useLocation } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { Notice } from "../../ui/notice.tsx";

export function useLinkSecret(): string {
  return useLocation({ select: ({ hash }) => hash });
}

export function IncompleteLink(): ReactNode {
  return (
    <Notice tone="bad" title="This link is incomplete">
      Open the whole link, with the part after the # sign.
    </Notice>
  );
}
