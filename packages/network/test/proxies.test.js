// The spellings of the proxy variables.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { proxyFor } from "../src/proxies.ts";

const isExempt = (url, no_proxy) => proxyFor(new URL(url), { all_proxy: "proxy", no_proxy }) === undefined;

test("no_proxy takes names, domains, addresses and ranges", () => {
  const cases = {
    "http://a.example.org": [
      ["*", "example.org", ".example.org", "*.example.org", "A.Example.ORG.", "x, y\texample.org ,", "example.org:80"],
      ["", ",", ".", "ample.org", "b.example.org", "example.org:443", "example.org/8"],
    ],
    "https://example.org.": [[".example.org", "example.org:443"], ["a.example.org"]],
    "http://bücher.example": [["bücher.example", "xn--bcher-kva.example"], []],
    "http://10.1.2.3:81": [
      ["10.1.2.3", "10.1.2.3:81", "10.0.0.0/8", "10.1.2.9/24"],
      ["2.3", "10.1.2.30", "10.1.3.0/24", "10.0.0.0/33", "10.0.0.0/", "::/0"],
    ],
    "http://[fd00::1]:81": [
      ["fd00::1", "[fd00::1]", "[fd00::1]:81", "FD00:0:0:0:0:0:0:1", "fc00::/7"],
      ["::1", "fe80::/10", "[fd00::1]:82"],
    ],
  };
  for (const [url, [exempting, others]] of Object.entries(cases)) {
    assert.deepEqual(
      [...exempting, ...others].filter((list) => isExempt(url, list)),
      exempting,
      url,
    );
  }
});

test("a range holds the addresses that share its prefix", () => {
  const dotted = (number) => [24, 16, 8, 0].map((shift) => (number >>> shift) & 255).join(".");
  const property = fc.property(fc.integer(), fc.nat(31), fc.integer({ min: 1, max: 32 }), (start, bit, length) => {
    const url = `http://${dotted(start ^ (1 << bit))}`;
    return isExempt(url, `${dotted(start)}/${length}`) === bit < 32 - length;
  });
  fc.assert(property, { seed: 1 });
});

test("the most specific variable that is not empty names the proxy", () => {
  const chosen = (env) => {
    const proxy = proxyFor(new URL("https://example.org"), env);
    return proxy && [proxy.scheme, proxy.host, proxy.port, ...Object.values(proxy.login ?? {})].join(" ");
  };
  assert.equal(chosen({ https_proxy: "a:80", HTTPS_PROXY: "b", all_proxy: "c" }), "http a 80");
  assert.equal(chosen({ https_proxy: "", HTTPS_PROXY: "HTTPS://b/", all_proxy: "c" }), "https b 443");
  assert.equal(chosen({ http_proxy: "a", ALL_PROXY: "socks://u%5Cv:p@ss%@[::1]" }), "socks4 ::1 1080 u\\v p@ss%");
  assert.equal(chosen({ http_proxy: "not a URL" }), undefined);
  assert.equal(chosen({ all_proxy: "ftp://a", NO_PROXY: "org" }), undefined);
  assert.throws(() => chosen({ all_proxy: "ftp://a" }), /the proxy of all_proxy has none of the schemes/);
  assert.throws(() => chosen({ HTTPS_PROXY: "a:port" }), /the proxy of HTTPS_PROXY is not a URL/);
});
