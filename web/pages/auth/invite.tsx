import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { api } from "../../api/client.ts";
import { sessionQuery } from "../../api/session.ts";
import { Button } from "../../ui/button.tsx";
import { Form } from "../../ui/form.tsx";
import { Notice } from "../../ui/notice.tsx";
import { Loaded } from "../../ui/states.tsx";
import { UserText } from "../../ui/text.tsx";
import { ROLES } from "../members/roles.ts";
import { EmailField, PasswordField } from "./credentials.tsx";
import { useEnter } from "./enter.ts";
import { AuthFrame } from "./frame.tsx";
import { IncompleteLink, useLinkSecret } from "./link-secret.tsx";

export function InvitePage(): ReactNode {
  const secret = useLinkSecret();
  return (
    <AuthFrame title="You are invited">
      {secret ? <Invitation key={secret} secret={secret} /> : <IncompleteLink />}
    </AuthFrame>
  );
}

function Invitation({ secret }: { secret: string }): ReactNode {
  const session = useQuery(sessionQuery);
  const invitation = useQuery({
    queryKey: ["invitation", secret],
    queryFn: () => api.inspectInvitation({ body: { secret } }),
    staleTime: "static",
  });
  return (
    <Loaded query={invitation}>
      {({ organization, role, email }) => (
        <>
          <Notice
            title={
              <>
                Join <UserText>{organization}</UserText> as {role}
              </>
            }
          >
            {ROLES[role].hint}
          </Notice>
          <Loaded query={session}>
            {(current) => <JoinForm secret={secret} invited={email} signedIn={current?.user?.email} />}
          </Loaded>
        </>
      )}
    </Loaded>
  );
}

interface JoinProps {
  secret: string;
  invited: string | null;
  signedIn: string | undefined;
}

function JoinForm({ secret, invited, signedIn }: JoinProps): ReactNode {
  const canAccept = signedIn !== undefined && (invited === null || invited === signedIn);
  const [way, setWay] = useState<"accept" | "signUp" | "signIn">(canAccept ? "accept" : "signUp");
  const [email, setEmail] = useState(invited ?? "");
  const [password, setPassword] = useState("");
  const join = useEnter(async () => {
    if (way === "signUp") return api.signUp({ body: { email, password, invitation: secret } });
    if (way === "signIn") await api.signIn({ body: { email, password } });
    return api.acceptInvitation({ body: { secret } });
  });
  const { submit, other } = {
    accept: { submit: "Accept invitation", other: "Use another account" },
    signUp: { submit: "Sign up", other: "I already have an account" },
    signIn: { submit: "Sign in", other: "I need a new account" },
  }[way];

  return (
    <>
      <Form action={join} submit={submit}>
        {way === "accept" ? (
          <p>
            You are signed in as <UserText>{signedIn ?? ""}</UserText>.
          </p>
        ) : (
          <>
            <EmailField value={email} onChange={setEmail} readOnly={invited !== null} />
            <PasswordField isNew={way === "signUp"} value={password} onChange={setPassword} />
          </>
        )}
      </Form>
      <Button variant="quiet" onClick={() => setWay(way === "signIn" ? "signUp" : "signIn")}>
        {other}
      </Button>
    </>
  );
}
