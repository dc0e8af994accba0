import { type ErrorComponentProps, Link } from "@tanstack/react-router";
import { CloudOff, Compass } from "lucide-react";
import type { ReactNode } from "react";
import { messageOf } from "../../core/errors.ts";
import { Button } from "../ui/button.tsx";
import { useTitle } from "../ui/page.tsx";
import { EmptyState } from "../ui/states.tsx";

export function NotFoundPage(): ReactNode {
  useTitle("Page not found");
  return (
    <EmptyState
      icon={Compass}
      title="Page not found"
      action={
        <Link to="/" className="button">
          Go to the overview
        </Link>
      }
    >
      Nothing lives at this address. Check the link.
    </EmptyState>
  );
}

/** Reloading also cures the usual cause: a page's script that an update of the hub has replaced. */
export function CrashPage({ error }: ErrorComponentProps): ReactNode {
  return (
    <EmptyState
      icon={CloudOff}
      title="This page could not be shown"
      action={<Button onClick={() => location.reload()}>Reload</Button>}
    >
      {messageOf(error)}
    </EmptyState>
  );
}
