// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the config file's own syntax
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadConfig, loadTuning } from '../../src/config/load-config.js';
import { DEFAULT_LIMITS } from '../../src/server/options.js';
import { testFolder } from '../support/scratch.js';

const NODES = 'nodes:\n  - { id: a, host: localhost, user: u, password: p }\n';
const MINIMAL = `rootPassword: sécret\n${NODES}`;

const projectFile = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

function write(content: string | Buffer): string {
  const file = join(testFolder(), 'floe.yaml');
  writeFileSync(file, content);
  return file;
}

const load = (content: string | Buffer, environment = {}) => loadConfig(write(content), environment);

test('keys that are left out take their defaults', () => {
  expect(load(`${MINIMAL}limits:\n  # poolSize: 4\nport:\n`)).toMatchObject({
    host: '127.0.0.1',
    port: 8527,
    shardsPerNode: 8,
    rootPassword: 'sécret',
    nodes: [{ id: 'a', host: 'localhost', user: 'u', password: 'p' }],
  });
});

test.each([
  ['a byte-order mark', (text) => Buffer.from(`\ufeff${text}`)],
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['CR', (text) => text.replaceAll('\n', '\r')],
  ['UTF-16LE and CRLF', (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['UTF-16BE', (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
  ['UTF-16LE without a mark', (text) => Buffer.from(text, 'utf16le')],
  ['UTF-16BE without a mark', (text) => Buffer.from(text, 'utf16le').swap16()],
])('a file with %s reads the same', (_, save) => {
  expect(load(save(MINIMAL))).toEqual(load(MINIMAL));
});

test.each(['123456', '007', '1e3', 'true', 'null', '0x1F', '$x'])('the password %s stays as typed', (password) => {
  expect(load(`rootPassword: ${password}\n${NODES}`).rootPassword).toBe(password);
});

test('limits take units, and every default can be written', () => {
  const limits = 'limits: { gatherMaxBytes: 2GB, poolWaitMs: 3 s, maxConnections: 20_000 }';
  expect(load(MINIMAL + limits).limits).toEqual({ gatherMaxBytes: 2 ** 31, poolWaitMs: 3000, maxConnections: 20_000 });
  expect(loadTuning(write(JSON.stringify({ limits: DEFAULT_LIMITS }))).limits).toEqual(DEFAULT_LIMITS);
});

test('nodes may share keys through an anchor, and paths start at the file', () => {
  const nodes =
    '  - &first { id: a, socketPath: a.sock, user: u, password: "" }\n  - { <<: *first, id: b, socketPath: /b }';
  const file = write(`rootPassword: x\nnodes:\n${nodes}`);
  expect(loadConfig(file, {}).nodes).toEqual([
    { id: 'a', socketPath: join(file, '../a.sock'), user: 'u', password: '' },
    { id: 'b', socketPath: '/b', user: 'u', password: '' },
  ]);
});

describe('the environment', () => {
  test('fills in values of any type', () => {
    const text = `rootPassword: a\${A}$\${A}\nport: \${PORT}\nhost: \${HOST:-localhost}\n${NODES}`;
    expect(load(text, { A: 'b', PORT: '99', HOST: '' })).toMatchObject({
      rootPassword: 'ab${A}',
      port: 99,
      host: 'localhost',
    });
  });

  test('cannot change the structure of the file', () => {
    const secret = '"x"\nport: 1 # ${B} $&';
    expect(load(`rootPassword: \${A}\n${NODES}`, { A: secret })).toMatchObject({ rootPassword: secret, port: 8527 });
  });
});

test.each([
  ['', 'floe.yaml: rootPassword is required'],
  ['- a', 'the file must be a mapping of keys'],
  [`${MINIMAL}port: 70000`, 'floe.yaml:4: port must be a whole number from 0 to 65535'],
  [`${MINIMAL}shards_per_node: 2`, ':4: shards_per_node is not a known key (did you mean shardsPerNode?)'],
  [`${MINIMAL}limits: { pool: 2 }`, 'limits.pool is not a known key (known here: maxConnections,'],
  [`${MINIMAL}limits: { poolWaitMs: 2 weeks }`, 'limits.poolWaitMs must be a whole number'],
  [`${MINIMAL}forbidExecuteDmlAll: maybe`, 'forbidExecuteDmlAll must be true or false'],
  [`${MINIMAL}version: eight`, 'version must look like'],
  [`${MINIMAL}tls: { certificate: no.pem, key: no.pem }`, 'tls.certificate is not usable: cannot read'],
  [`${MINIMAL}tls: { certificate: "-----BEGIN X-----", key: "-----BEGIN X-----" }`, 'tls has an unusable certificate'],
  [`${MINIMAL}  - { id: b, host: h, password: p }`, ':4: nodes[1].user is required'],
  [`${MINIMAL}  - { id: b, user: u, password: p }`, 'nodes[1] must have either host or socketPath'],
  [`${MINIMAL}  - { id: a, host: h, user: u, password: p }`, 'nodes[1] has the id of nodes[0]'],
  [
    `${MINIMAL}  - { id: b, host: localhost, port: 3306, user: u, password: p }`,
    'nodes[1] has the address of nodes[0]',
  ],
  ['rootPassword: x\nnodes: []', 'nodes must list at least one node'],
  ['rootPassword: x\nnodes: a', 'nodes must be a list'],
  [`rootPassword: \${UNSET}\n${NODES}`, ':1: rootPassword needs the environment variable UNSET'],
  [`rootPassword: \${a b}\n${NODES}`, 'rootPassword has a `${` that names no variable'],
  [`${MINIMAL}rootPassword: y`, ':4: not valid YAML (duplicate key)'],
  [`${MINIMAL}limits:\n\tpoolSize: 1`, ':5: not valid YAML (tab as indent)'],
  ['a: &loop [*loop]', 'is nested too deeply'],
  [Buffer.from(`port: 1\n${MINIMAL}`, 'latin1'), 'line 2 is not valid UTF-8'],
  ['#'.repeat(2 ** 20 + 1), 'is larger than'],
])('bad file %#', (content, message) => {
  expect(() => load(content)).toThrow(message);
});

test.each(['*hunter2', '!hunter2 x', '"hunter2', '[hunter2]', 'hunter2: x', '${hunter2 '])(
  'the error about the password %s does not repeat it',
  (password) => {
    expect(() => load(`rootPassword: ${password}\n${NODES}`)).toThrow(/^(?!.*hunter2)/s);
  },
);

test('the shipped file is valid with the environment that docker-compose.yml gives it', () => {
  const { services } = parse(readFileSync(projectFile('docker-compose.yml'), 'utf8'), { merge: true });
  const { nodes } = loadConfig(projectFile('config/floe.yaml'), services.floe.environment);
  expect(nodes.map(({ host, port }) => [services[host].image, port])).toEqual([
    ['mysql:8.0', 3306],
    ['mysql:8.0', 3306],
  ]);
});
