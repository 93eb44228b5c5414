// HTTP's basic authentication.

/** `pair` is `USER:PASSWORD`. */
export function basicAuthorization(pair: string): { authorization: string } {
  return { authorization: `Basic ${Buffer.from(pair).toString("base64")}` };
}
