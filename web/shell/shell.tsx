import { useQuery } from "@tanstack/react-query";
import { Outlet, useLocation, useRouter } from "@tanstack/react-router";
import { type MouseEvent, type ReactNode, useEffect, useState } from "react";
import { forgetLoaded, SessionContext, sessionQuery } from "../api/session.ts";
import { NoOrganization } from "./no-organization.tsx";
import { Sidebar } from "./sidebar.tsx";

/** Leaves the address alone, since its fragment may say which folder is open. */
function skipToContent(event: MouseEvent): void {
  event.preventDefault();
  document.getElementById("content")?.focus();
}

export function Shell(): ReactNode {
  const session = useQuery(sessionQuery).data;
  const router = useRouter();
  const isAccountPage = useLocation({ select: ({ pathname }) => pathname === "/account" });

  // Another tab may sign out or switch organization, since tabs share the cookie.
  const identity = `${session?.user?.id}/${session?.organization?.id}`;
  const [shown, setShown] = useState(identity);
  useEffect(() => {
    if (identity === shown) return;
    forgetLoaded();
    setShown(identity);
    void router.invalidate();
  }, [identity, shown, router]);

  if (!session || identity !== shown) return null;
  return (
    <SessionContext value={session}>
      <div className="shell">
        {/* biome-ignore lint/a11y/useValidAnchor: it does lead to a place on the page */}
        <a className="skip-link" href="#content" onClick={skipToContent}>
          Skip to content
        </a>
        <Sidebar />
        <main id="content" tabIndex={-1}>
          {session.organization || isAccountPage ? <Outlet /> : <NoOrganization />}
        </main>
      </div>
    </SessionContext>
  );
}
