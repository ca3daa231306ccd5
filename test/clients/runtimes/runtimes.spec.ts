import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { test } from 'vitest';
import { type Login, PLACEMENTS, TITLES, useCluster } from '../fixture.js';

// Each program checks what it reads, and fails with the difference.

/** Debian's own, which sees the `python3-*` packages whatever else is on the PATH. */
const PYTHON = '/usr/bin/python3';
const JDBC_DRIVER = '/usr/share/java/mariadb-java-client.jar';

const floe = useCluster();

function run(program: string, args: string[]) {
  const env = { ...process.env, LC_ALL: 'C.UTF-8', TITLES: TITLES.join('\n') };
  return promisify(execFile)(program, args, { cwd: fileURLToPath(new URL('.', import.meta.url)), env });
}

function scenario(login: Login, more = {}) {
  return JSON.stringify({ login, placements: PLACEMENTS, titles: TITLES, ...more });
}

test.each(['useServerPrepStmts', 'rewriteBatchedStatements'])('JDBC with %s', async (option) => {
  const login = await floe.createDatabase(option.toLowerCase());
  const url = `jdbc:mariadb://${login.host}:${login.port}/${login.database}?${option}=true`;
  const tables = PLACEMENTS.flatMap(({ table, clause }) => [table, clause]);
  await run('java', ['-cp', JDBC_DRIVER, 'Books.java', url, login.user, login.password, ...tables]);
  await floe.expectBooks(login);
});

test.each(['sqlalchemy', 'django'])('PyMySQL with %s', async (name) => {
  const login = await floe.createDatabase(name);
  await run(PYTHON, [`${name}_books.py`, scenario(login)]);
  await floe.expectBooks(login);
});

test.each(['native', 'emulated'])('PDO with %s prepared statements', async (kind) => {
  const login = await floe.createDatabase(kind);
  await run('php', ['books.php', scenario(login, { emulate: kind === 'emulated' })]);
  await floe.expectBooks(login);
});
