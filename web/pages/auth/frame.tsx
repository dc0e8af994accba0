import "./auth.css";
import type { ReactNode } from "react";
import { Brand } from "../../shell/brand.tsx";
import { PageHeader } from "../../ui/page.tsx";

export function AuthFrame({
  title,
  lead,
  children,
}: {
  title: string;
  lead?: ReactNode;
  children: ReactNode;
}): ReactNode {
  return (
    <div className="auth">
      <header className="auth-side">
        <Brand />
        <p>
          Backups that hold.
          <small>
            Each piece of data is stored once, checked on the way back, and never deleted without a reason
            that you can read.
          </small>
        </p>
        <svg className="auth-kelp" viewBox="0 0 300 400" aria-hidden="true">
          <path d="M190 405V330c0-60-34-84-26-150S226 90 222 20M190 338c-40 4-66 26-72 68M190 338c40 4 66 26 72 68M190 356c-20 6-32 22-35 50M190 356c20 6 32 22 35 50M182 280c4-44 40-52 62-98M167 232c-8-40-52-48-62-104M168 160c22-22 74-22 100-72M190 114c-2-30-24-44-24-78" />
        </svg>
      </header>
      <main className="stack">
        <PageHeader title={title}>{lead}</PageHeader>
        {children}
      </main>
    </div>
  );
}
