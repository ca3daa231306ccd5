// Against stand-ins for the server and for apt-get, so that no test needs a network.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { installAdvice } from '../../src/local/distribution.js';
import { findEngine } from '../../src/local/engine.js';
import { findExecutable, pathFolders } from '../../src/local/programs.js';
import { testFolder } from '../support/scratch.js';

let folder;

function script(path: string, body: string): void {
  mkdirSync(dirname(join(folder, path)), { recursive: true });
  writeFileSync(join(folder, path), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
}

const server = (path: string, version: string) => script(path, `echo "$0  Ver ${version} for Linux"`);

/** A machine without package lists. Its "archives" are tar files. */
function fakeApt(): void {
  server('package/usr/sbin/mariadbd', '11.4.2-MariaDB');
  mkdirSync(join(folder, 'package/usr/lib/x86_64-linux-gnu'), { recursive: true });
  execFileSync('/bin/sh', ['-c', 'tar -cf server.deb -C package .'], { cwd: folder, env: { PATH: '/usr/bin:/bin' } });
  script('bin/dpkg-deb', 'PATH=/usr/bin:/bin; mkdir -p "$3" && tar -xf "$2" -C "$3"');
  script(
    'bin/apt-get',
    `PATH=/usr/bin:/bin; echo "$*" >> '${folder}/calls'
case "$*" in
  *' update') touch lists/fetched ;;
  *) [ -e lists/fetched ] || { echo 'E: Unable to locate package' >&2; exit 100; } ;;
esac
case "$*" in
  *--simulate*) printf 'Inst libc6 [2.36-8] (2.36-9)\\nInst liburing2 (2.3-3)\\nConf liburing2 (2.3-3)\\n' ;;
  *' download '*) cp '${folder}/server.deb' . ;;
esac`,
  );
}

beforeEach(() => {
  const rm = findExecutable(['rm'], pathFolders());
  folder = testFolder();
  mkdirSync(join(folder, 'bin'));
  symlinkSync(rm, join(folder, 'bin/rm'));
  vi.stubEnv('PATH', join(folder, 'bin'));
  vi.stubEnv('FLOE_MYSQL_PATH', `${folder}/first:${folder}/second`);
  vi.stubEnv('FLOE_CACHE_DIR', join(folder, 'cache'));
});
afterEach(() => vi.unstubAllEnvs());

test('a server that is too old, broken or of the wrong flavor is passed over', async () => {
  server('first/mariadbd', '10.6.18-MariaDB');
  script('first/mysqld', 'exit 127');
  server('second/mariadbd', '10.11.6-MariaDB');
  server('second/mysqld', '8.4.0');
  expect(await findEngine()).toMatchObject({ flavor: 'mariadb', version: '10.11.6' });
  expect(await findEngine({ flavor: 'mysql' })).toMatchObject({ flavor: 'mysql', version: '8.4.0' });
});

test('without apt, the error says what was found and what to install', async () => {
  server('first/mysqld', '5.7.44');
  await expect(findEngine()).rejects.toThrow(
    /^found no MariaDB 10.11\+ or MySQL 8.0\+ server .*is MySQL 5.7.44.*; install/,
  );
});

test.each([
  [['darwin'], 'brew install mariadb'],
  [['rocky', 'rhel', 'fedora'], 'sudo dnf install mariadb-server'],
  [['plan9'], 'put it on PATH'],
])('%j is told: %s', (family, advice) => {
  expect(installAdvice({ id: family[0], version: '', family, ubuntuCodename: '' })).toContain(advice);
});

test('with apt, it is unpacked once, with the libraries that the system lacks', async () => {
  fakeApt();
  const steps = [];
  const engine = await findEngine({ flavor: 'mariadb', progress: (step) => steps.push(step) });
  expect(engine.version).toBe('11.4.2');
  expect(engine.env.LD_LIBRARY_PATH).toContain(join(engine.baseDir, 'lib/x86_64-linux-gnu'));
  expect(steps).toEqual([
    'Fetching package lists',
    'Downloading mariadb-server-core, mariadb-client-core, liburing2',
    `Unpacking into ${dirname(engine.baseDir)}`,
  ]);

  const calls = readFileSync(join(folder, 'calls'), 'utf8');
  expect(await findEngine({ flavor: 'mariadb' })).toEqual(engine);
  expect(readFileSync(join(folder, 'calls'), 'utf8')).toBe(calls);
});

test('a failed download names its cause and leaves nothing in the cache', async () => {
  fakeApt();
  script('bin/apt-get', "echo 'E: Failed to fetch' >&2; exit 100");
  await expect(findEngine()).rejects.toThrow('apt-get failed: E: Failed to fetch');
  expect(readdirSync(join(folder, 'cache'))).toEqual([]);
});
