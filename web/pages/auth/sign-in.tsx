import { Link, useSearch } from "@tanstack/react-router";
import { type ReactNode, useState } from "react";
import { api } from "../../api/client.ts";
import { useSignUpOpen } from "../../api/session.ts";
import { Form } from "../../ui/form.tsx";
import { EmailField, PasswordField } from "./credentials.tsx";
import { useEnter } from "./enter.ts";
import { AuthFrame } from "./frame.tsx";

/** A path on this hub. Anything else would let a link send a person elsewhere after signing in. */
const LOCAL_PATH = /^\/(?!\/)[^\\\s]*$/;

export function SignInPage(): ReactNode {
  const { next = "/" } = useSearch({ from: "/signin" });
  const [email, setEmail] = useState("");
  const [password, setPassword] = useState("");
  const signIn = useEnter(
    () => api.signIn({ body: { email, password } }),
    LOCAL_PATH.test(next) ? next : "/",
  );
  const signUpOpen = useSignUpOpen();
  return (
    <AuthFrame
      title="Sign in"
      lead={
        signUpOpen && (
          <>
            New here? <Link to="/signup">Sign up</Link>
          </>
        )
      }
    >
      <Form action={signIn} submit="Sign in">
        <EmailField value={email} onChange={setEmail} />
        <PasswordField isNew={false} value={password} onChange={setPassword} />
      </Form>
      <p className="field-hint">
        Forgot your password? An owner of your organization can give you a reset link.
      </p>
    </AuthFrame>
  );
}
