import { Link } from "@tanstack/react-router";
import { type ReactNode, useState } from "react";
import { api } from "../../api/client.ts";
import { useSignUpOpen } from "../../api/session.ts";
import { TextField } from "../../ui/fields.tsx";
import { Form } from "../../ui/form.tsx";
import { Notice } from "../../ui/notice.tsx";
import { EmailField, PasswordField } from "./credentials.tsx";
import { useEnter } from "./enter.ts";
import { AuthFrame } from "./frame.tsx";

export function SignUpPage(): ReactNode {
  const [email, setEmail] = useState("");
  const [password, setPassword] = useState("");
  const [organization, setOrganization] = useState("");
  const signUp = useEnter(() => api.signUp({ body: { email, password, organization } }), "/start");
  const closed = useSignUpOpen() === false;
  return (
    <AuthFrame
      title="Create your account"
      lead={
        <>
          Already have one? <Link to="/signin">Sign in</Link>
        </>
      }
    >
      {closed ? (
        <Notice title="Sign-up is closed on this hub">
          Ask an owner of your organization for an invitation link.
        </Notice>
      ) : (
        <Form action={signUp} submit="Sign up">
          <EmailField value={email} onChange={setEmail} />
          <PasswordField isNew value={password} onChange={setPassword} />
          <TextField
            label="Organization"
            hint="Your team, company or household."
            autoComplete="organization"
            required
            maxLength={200}
            value={organization}
            onChange={setOrganization}
          />
        </Form>
      )}
    </AuthFrame>
  );
}
