/** Stored content is never an active page: it is an attachment, of a type that no browser runs. */
export function downloadHeaders(name: string, mediaType: string): Headers {
  // Controls and direction marks could disguise a name's extension.
  const shown = name.replace(/[\p{Cc}\p{Bidi_Control}]/gu, "_");
  const plain = shown.replace(/[^ -~]|["\\%]/gu, "_");
  const encoded = encodeURIComponent(shown).replace(
    /['()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  return new Headers({
    "content-type": mediaType,
    "content-disposition": `attachment; filename="${plain}"; filename*=UTF-8''${encoded}`,
    "content-security-policy": "sandbox; default-src 'none'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    // A proxy that compressed the body would break ranges and lengths.
    "cache-control": "no-store, no-transform",
  });
}
