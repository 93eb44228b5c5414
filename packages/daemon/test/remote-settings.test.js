// What `[buck2_re_client]` and the flags that name servers come to.

import assert from "node:assert/strict";
import { test } from "node:test";
import { UserError } from "@bk/diagnostics";
import fc from "fast-check";
import { BuckConfig } from "../src/project/config/buckconfig.ts";
import { readRemoteSettings, SECTION } from "../src/remote/settings.ts";

function read(keys, more = {}) {
  const entries = Object.entries(keys).map(([key, value], index) => {
    return [key, { value, place: { file: ".buckconfig", line: index + 2, excerpt: `${key} = ${value}` } }];
  });
  const config = new BuckConfig(new Map([[SECTION, new Map(entries)]]));
  return readRemoteSettings({ config, env: {}, root: import.meta.dirname, ...more });
}

const show = (endpoint) => endpoint && `${endpoint.target}${endpoint.tls ? " tls" : ""}`;
const servers = (...args) => ["cas", "actionCache", "engine"].map((name) => show(read(...args)[name]));

test("an address uses TLS unless `tls` is false, and a flag unless its scheme says otherwise", () => {
  for (const [keys, expected] of [
    [{ address: "grpc://re.test" }, "dns:re.test:443 tls"],
    [{ address: "re.test:8980", tls: "False" }, "dns:re.test:8980"],
    [{ address: "dns:///re.test/", tls: "false" }, "dns:re.test:80"],
    [{ address: "ipv4://127.0.0.1:1" }, "ipv4:127.0.0.1:1 tls"],
    [{ address: "grpcs://[::1]:2" }, "ipv6:[::1]:2 tls"],
    [{ address: "unix:///run/re.sock" }, "unix:/run/re.sock"],
  ]) {
    assert.deepEqual(servers(keys), [expected, expected, expected]);
  }
  assert.equal(servers({}, { cacheUrl: "grpc://a:1" })[0], "dns:a:1");
  assert.equal(servers({ tls: "false" }, { cacheUrl: "grpcs://a" })[0], "dns:a:443 tls");
  assert.equal(servers({}, { cacheUrl: "a:1" })[0], "dns:a:1 tls");
});

test("each service has its own address, and the flags come first", () => {
  const keys = { address: "all:1", action_cache_address: "$HOST:2", tls: "false" };
  assert.equal(read({ instance_name: "$UNSET" }), undefined);
  assert.deepEqual(servers(keys, { env: { HOST: "ac" } }), ["dns:all:1", "dns:ac:2", "dns:all:1"]);
  assert.deepEqual(servers(keys, { cacheUrl: "grpc://c:1" }), ["dns:c:1", "dns:c:1", "dns:all:1"]);
  assert.deepEqual(servers(keys, { executorUrl: "grpc://e:1" }), ["dns:e:1", "dns:e:1", "dns:e:1"]);
  assert.deepEqual(servers({ cas_address: "c:1", tls: "false" }), ["dns:c:1", "dns:c:1", undefined]);
});

test("headers take variables, whose values stay text", () => {
  const keys = { address: "a", http_headers: `Authorization: Bearer $TOKEN , x-team:\${TEAM}s,` };
  const { headers } = read(keys, { env: { TOKEN: "a,b:$c$&\n", TEAM: "tool" } });
  assert.deepEqual(headers, [
    ["authorization", "Bearer a,b:$c$&"],
    ["x-team", "tools"],
  ]);
});

test("a mistake names its line and its cause, and shows no secret", () => {
  for (const [key, value, cause] of [
    ["cas_address", "https://a", /bk speaks gRPC/],
    ["cas_address", "grpc://me:secret@a", /holds a user name or a password/],
    ["cas_address", "grpc://a/secret", /has a path/],
    ["cas_address", "a:70000", /between 1 and 65535/],
    ["cas_address", "$constructor", /variable `constructor`, which is not set/],
    ["http_headers", "a: b, secret", /unlike item 2/],
    ["http_headers", "a: sécret", /not printable ASCII/],
    ["http_headers", "grpc-timeout: secret", /which gRPC reserves/],
    ["instance_name", "a/blobs", /which the API reserves/],
    ["tls", "no", /`true` or `false`/],
    ["tls_ca_certs", "absent.pem", /cannot be read \(ENOENT\)/],
    ["tls_client_cert", "netrc.test.js", /holds no certificate/],
    ["max_connections", "0", /whole number from 1 up/],
    ["use_fbcode_metadata", "true", /inside Meta/],
  ]) {
    assert.throws(
      () => read({ address: "a", [key]: value }),
      ({ diagnostic }) => {
        assert.match(diagnostic.message, cause);
        assert.deepEqual(diagnostic.place, { file: ".buckconfig", line: 3 });
        return !/s.cret/.test(JSON.stringify(diagnostic));
      },
    );
  }
  assert.throws(() => read({ address: "grpcs://a", tls: "false" }), /but `tls` is false/);
  assert.throws(() => read({}, { cacheUrl: "http://a" }), /the URL of `--remote-cache` has the scheme `http`/);
});

test("an unknown key gets a warning", () => {
  const warnings = [];
  read({ address: "a", instance_nam: "x" }, { warn: (warning) => warnings.push(warning) });
  assert.deepEqual(
    warnings.map(({ remedy }) => remedy),
    ["did you mean `instance_name`?"],
  );
});

test("any value gives settings or a user's error", () => {
  const pieces = fc.constantFrom("grpc", "://", ":", "/", "[", "]", "1", "a", "$", "{", ",", " ", "é", "unix", "\0");
  const key = fc.constantFrom("address", "http_headers", "instance_name", "tls_ca_certs", "retries");
  const property = fc.property(key, fc.string({ unit: pieces, minLength: 1 }), (name, value) => {
    try {
      assert.match(read({ address: "a", [name]: value }).cas.target, /^unix:\/|:\d+$/);
    } catch (error) {
      assert.ok(error instanceof UserError, error);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
