import { type ReactNode, useState } from "react";
import { api } from "../../api/client.ts";
import { Form } from "../../ui/form.tsx";
import { PasswordField } from "./credentials.tsx";
import { useEnter } from "./enter.ts";
import { AuthFrame } from "./frame.tsx";
import { IncompleteLink, useLinkSecret } from "./link-secret.tsx";

export function ResetPage(): ReactNode {
  const secret = useLinkSecret();
  const [password, setPassword] = useState("");
  const reset = useEnter(() => api.resetPassword({ body: { secret, password } }));
  return (
    <AuthFrame title="Choose a new password" lead="The link works once, and signs you in.">
      {secret ? (
        <Form action={reset} submit="Set password">
          <PasswordField isNew value={password} onChange={setPassword} />
        </Form>
      ) : (
        <IncompleteLink />
      )}
    </AuthFrame>
  );
}
